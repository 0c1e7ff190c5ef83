"""Print what a command returns, and end with its exit code."""

import json
import sys
from pathlib import Path
from typing import Any, NoReturn

import typer

from ..errors import InputError


def check_files(plot: Path | None, csv: Path | None = None) -> None:
    """Refuse a bad --plot or --csv before the run."""
    if csv is not None:
        from ..records.spreadsheet import check_table_file

        check_table_file(csv)
    if plot is not None:
        from ..display.plots import check_plot_file

        check_plot_file(plot)


def print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=2, allow_nan=False))


def finish(
    value: Any, *, as_json: bool, plot: Path | None = None, csv: Path | None = None
) -> NoReturn:
    """Write a workflow's files and print its value. The exit code follows its `succeeded`."""
    if csv is not None and not hasattr(value, "to_csv"):
        raise InputError("--csv writes the table of a survey, and this is no survey. Use --json.")
    try:  # The files go first, since a closed pipe ends the command at the first print.
        if csv is not None:
            value.to_csv(csv)
        if plot is not None:
            from ..display.plots import plot as draw

            draw(value, plot)
    finally:
        if as_json:
            print_json(value.to_dict())
        else:
            print(value)
    raise typer.Exit(0 if getattr(value, "succeeded", True) else 1)


def finish_run(
    record: Any,
    *,
    as_json: bool,
    plot: Path | None = None,
    csv: Path | None = None,
    unfinished_code: int = 0,
) -> NoReturn:
    """Report a run that was just started or resumed: its result, or else its status."""
    from ..workflows.analysing import answer
    from ..workflows.running import is_complete

    if not is_complete(record):
        _print_status(record, as_json=as_json)
        for flag, file in (("--plot", plot), ("--csv", csv)):
            if file is not None:
                print(f"Nothing to write yet: give {flag} {file} to qmv resume.", file=sys.stderr)
        raise typer.Exit(unfinished_code)
    if record.path is not None and not record.jobs:  # a hardware run names it before submitting
        print(f"Record: {record.path}", file=sys.stderr)
    finish(answer(record, record.question), as_json=as_json, plot=plot, csv=csv)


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
