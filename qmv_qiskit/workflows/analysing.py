"""Analyse a record again. It needs no account and no simulator."""

from os import PathLike
from typing import Any

from ..analysis.verdicts import analyse
from ..errors import BackendError, InputError
from ..measurements.base import Measurement
from ..protocols.base import Protocol
from ..records import store
from ..records.model import Question, Record
from .questions import ask_again


def analyze(
    record_or_path: Record | str | PathLike[str],
    measurement: Measurement | Protocol | None = None,
    *,
    min_fidelity: float | None = None,
    confidence: float | None = None,
    preparation_error: float | None = None,
) -> Any:
    """The result of a recorded run. A value left as None is the recorded one."""
    record = record_or_path if isinstance(record_or_path, Record) else store.load(record_or_path)
    if measurement is not None:
        raise InputError("A record names its own target.")
    return answer(record, ask_again(record.question, min_fidelity, confidence, preparation_error))


def answer(record: Record, question: Question) -> Any:
    """The result of a record of any kind."""
    if not record.finished:
        raise BackendError(
            f"This run is unfinished. Finish it with: qmv resume {record.path or 'FILE'}"
        )
    if record.kind == "survey":
        from ..analysis.survey import analyse_survey

        return analyse_survey(record, question)
    if record.kind == "teleport":
        from ..analysis.teleportation import analyse_teleportation

        return analyse_teleportation(record, question)
    return analyse(record, question)
