"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError

TARGET_HELP = (
    "bell, bell:3, partial:pi/8, ejm, ejm:0.5, ghz:5, graph:0-1,1-2, stabilizer:XX,-ZZ, "
    "computational:2, or a .qasm or .qpy file."
)

Target = Annotated[str, Argument(metavar="TARGET", help=TARGET_HELP, show_default=False)]
Backend = Annotated[
    str, Option(metavar="NAME", help="ideal, a fake device (fake_torino) or an IBM one (ibm_fez).")
]
Qubits = Annotated[
    str | None, Option(metavar="LIST", help="Physical qubits, such as 3,4. Default: the best.")
]
Circuit = Annotated[
    Path | None, Option(metavar="FILE", help="The implementation to test against TARGET.")
]
Shots = Annotated[int | None, Option(help="The rounds that count. Default: the plan's, or 10,000.")]
MinFidelity = Annotated[float | None, Option(help="The threshold to certify, such as 0.9.")]
Confidence = Annotated[float, Option(help="The confidence of the bounds.")]
ExpectedFidelity = Annotated[float | None, Option(help="The fidelity to plan the rounds for.")]
Rule = Annotated[str, Option(metavar="RULE", help="threshold, all-pass or sequential.")]
Strategy = Annotated[str, Option(metavar="NAME", help="best, or paper for the published protocol.")]
PreparationError = Annotated[
    float, Option(help="The trace distance within which each input is of its ideal.")
]
IdealPreparation = Annotated[
    bool, Option("--ideal-preparation", help="On a simulator, prepare the inputs without noise.")
]
Engine = Annotated[str, Option(metavar="NAME", help="The simulator: auto, aer or stim.")]
Seed = Annotated[int | None, Option(help="Repeats the rounds drawn, and a simulator's outcomes.")]
Save = Annotated[Path | None, Option(metavar="FILE", help="Write the record to this new file.")]
MaxSeconds = Annotated[
    float | None, Option(help="Refuse a hardware run whose estimated device time is longer.")
]
NoWait = Annotated[bool, Option("--no-wait", help="Return once the job is queued.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .png, .pdf or .svg.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def target_from(text: str) -> Any:
    from ..measurements.targets import parse_target

    return parse_target(text)


def qubits_from(text: str | None) -> list[int] | None:
    """Read a list of qubits, in which 3-6 is a range.

    >>> qubits_from("0, 3-5")
    [0, 3, 4, 5]
    """
    if text is None:
        return None
    qubits: list[int] = []
    for item in text.strip("[]() ").replace(",", " ").split() or [""]:
        first, dash, last = item.partition("-")
        ends = [first, last if dash else first]
        if not all(end.isdecimal() and len(end) < 6 for end in ends) or int(first) > int(ends[1]):
            raise InputError(
                f"--qubits must be indices from 0 up, such as 3,4 or 0-9, not {text!r}."
            )
        qubits += range(int(ends[0]), int(ends[1]) + 1)
    return qubits
