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


def finish_run(
    record: Any, *, as_json: bool, plot: Path | None = None, unfinished_code: int = 0
) -> NoReturn:
    """Report a run that was just started or resumed: its result, or else its status."""
    from ..workflows.analysing import answer
    from ..workflows.running import is_complete

    if not is_complete(record):
        _print_status(record, as_json=as_json)
        if plot is not None:
            print(f"Nothing to draw yet: give --plot {plot} to qmv resume.", file=sys.stderr)
        raise typer.Exit(unfinished_code)
    if record.path is not None and not record.jobs:  # a hardware run names it before submitting
        print(f"Record: {record.path}", file=sys.stderr)
    finish(answer(record, record.question), as_json=as_json, plot=plot)


def _print_status(record: Any, *, as_json: bool) -> None:
    from ..records.jobs import overall_status
    from ..records.store import resume_command

    status = overall_status(record.jobs) if record.setup.engine == "ibm" else "unfinished"
    failures = [job.failure for job in record.jobs if job.failure]
    if as_json:
        print_json(
            {
                "status": status,
                "record": str(record.path),
                "backend": record.setup.backend,
                "job_ids": list(record.job_ids),
                "failures": failures,
            }
        )
        return
    command = resume_command(record.path)
    last = f"To pay for it again: {command} --resubmit" if failures else f"Finish with: {command}"
    jobs = [job.failure or str(job) for job in record.jobs]
    print(f"{status.upper()} on {record.setup.backend}", *jobs, last, sep="\n")
