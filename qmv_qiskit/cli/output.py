"""Print what a command returns, and end with its exit code."""

import json
import sys
from pathlib import Path
from typing import Any, NoReturn

import typer


def check_plot(plot: Path | None) -> None:
    """Refuse a bad --plot before the run."""
    if plot is not None:
        from ..display.plots import check_plot_file

        check_plot_file(plot)


def print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=2, allow_nan=False))


def finish(value: Any, *, as_json: bool, plot: Path | None = None) -> NoReturn:
    """Print a workflow's value and draw it. The exit code follows its `succeeded`."""
    if as_json:
        print_json(value.to_dict())
    else:
        print(value)
    if plot is not None:
        from ..display.plots import plot as draw

        draw(value, plot)
    raise typer.Exit(0 if getattr(value, "succeeded", True) else 1)


def finish_run(record: Any, *, as_json: bool, plot: Path | None = None) -> NoReturn:
    """Report a run that was just started or resumed."""
    from ..workflows.analysing import answer

    if record.path is not None:
        print(f"Record: {record.path}", file=sys.stderr)
    finish(answer(record, record.question), as_json=as_json, plot=plot)
