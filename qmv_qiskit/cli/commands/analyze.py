from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options as o
from ..output import check_plot, finish

POSITION = 5


def analyze(
    file: Annotated[Path, Argument(metavar="FILE", help="A record.", show_default=False)],
    min_fidelity: o.MinFidelity = None,
    confidence: Annotated[float | None, Option(help="Default: the recorded one, or 0.95.")] = None,
    preparation_error: Annotated[
        float | None, Option(help="Default: the recorded one, or 0.")
    ] = None,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """Analyse a saved record again."""
    from ...workflows import analysing

    check_plot(plot)
    result = analysing.analyze(
        file, min_fidelity=min_fidelity, confidence=confidence, preparation_error=preparation_error
    )
    finish(result, as_json=json, plot=plot)
