"""Plan a verification."""

from dataclasses import replace

from .. import checks
from ..analysis import planning
from ..analysis.planning import Plan
from ..errors import InputError
from ..measurements.base import Measurement
from ..protocols.base import Protocol
from ..protocols.choose import design
from .questions import ask


def plan(
    measurement: Measurement | Protocol,
    *,
    min_fidelity: float | None = None,
    confidence: float = 0.95,
    expected_fidelity: float = 1.0,
    power: float = 0.95,
    strategy: str = "best",
    preparation_error: float = 0.0,
    error_bar: float | None = None,
) -> Plan:
    """How many rounds certify `min_fidelity`, or give an `error_bar`.

    Args:
        measurement: The target, or a protocol for it.
        min_fidelity: A device at this fidelity is certified with probability at most
            1 − `confidence`.
        confidence: Of the certificate, or of the Chebyshev error bar.
        expected_fidelity: A device at this fidelity is certified with probability `power`.
        power: See `expected_fidelity`.
        strategy: "best" or "paper".
        preparation_error: The trace distance within which each input is of its ideal.
        error_bar: The error wanted on the estimate. Without a threshold, `shots` is the count
            that makes it the standard error.

    >>> from qmv_qiskit import bell
    >>> planned = plan(bell(), min_fidelity=0.9, expected_fidelity=0.97)
    >>> planned.shots, planned.max_failures
    (195, 7)
    """
    if min_fidelity is None and error_bar is None:
        raise InputError("A plan needs min_fidelity, the threshold to certify, or an error_bar.")
    expected = None if min_fidelity is None else expected_fidelity
    question = ask(
        min_fidelity, confidence, expected_fidelity=expected, preparation_error=preparation_error
    )
    power = checks.fraction("power", power)
    protocol = design(measurement, strategy)
    found = Plan(protocol.measurement.name, 0, None, protocol.beta, question.confidence)
    if error_bar is not None:
        error_bar = checks.fraction("error_bar", error_bar)
        deviation, chebyshev = planning.error_bar_shots(protocol, error_bar, question.confidence)
        found = replace(
            found,
            shots=deviation,
            error_bar=error_bar,
            standard_deviation_shots=deviation,
            chebyshev_shots=chebyshev,
        )
    if min_fidelity is None:
        return found
    shots, failures = planning.verdict_shots(protocol, question, power)
    return replace(
        found,
        shots=shots,
        max_failures=failures,
        min_fidelity=question.min_fidelity,
        expected_fidelity=question.expected_fidelity,
        power=power,
        preparation_error=question.preparation_error,
        all_pass_shots=None if protocol.weighted else planning.all_pass_shots(protocol, question),
    )
