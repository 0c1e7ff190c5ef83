"""Take a record from its drawn rounds to its outcomes. Every kind of run goes through here."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import checks
from ..analysis.verdicts import analyse
from ..errors import InputError, warn
from ..execution import engines, sampling
from ..execution.devices import Device
from ..progress import progress
from ..records import store
from ..records.model import Batch, Experiment, Question, Record, Setup
from .seeds import Use, fix_seed, stream


@dataclass(frozen=True)
class RunOptions:
    """How to run, as opposed to what is asked."""

    ideal_preparation: bool
    engine: str
    seed: int
    save: Path | None
    max_seconds: float | None


def run_options(
    *,
    ideal_preparation: Any = False,
    engine: Any = "auto",
    seed: Any = None,
    save: Any = None,
    max_seconds: Any = None,
) -> RunOptions:
    """Check the options, before any slow work."""
    return RunOptions(
        bool(ideal_preparation),
        checks.choice("engine", engine, engines.ENGINES),
        fix_seed(seed),
        None if save is None else store.check_writable(save),
        None if max_seconds is None else checks.positive("max_seconds", max_seconds),
    )


def new_record(
    kind: str,
    device: Device,
    experiments: list[Experiment],
    question: Question,
    options: RunOptions,
    *,
    shots: Sequence[int] | None = None,
    warnings: Sequence[str] = (),
    **extra: Any,
) -> Record:
    """A record with the first batch of every experiment drawn. Nothing runs, nor is saved.

    Each experiment draws the question's first batch size, or its own entry in `shots`.
    """
    engine: str = device.kind
    approximation, notes = None, list(warnings)
    if device.kind == "simulator":
        engine, approximation, doubts = engines.choose(
            options.engine, device, experiments, sum(question.batch_sizes)
        )
        notes += doubts
    elif options.ideal_preparation or options.engine != "auto":
        option = "ideal_preparation" if options.ideal_preparation else f"engine {options.engine!r}"
        raise InputError(f"{option} needs a simulated backend with no sampler, not {device.name}.")
    setup = Setup(
        backend=device.name,
        engine=engine,
        approximation=approximation,
        simulated=device.simulated,
        named=device.named,
        calibration_date=device.calibration_date,
        ideal_preparation=options.ideal_preparation
        or (device.kind == "simulator" and device.noise is None),
    )
    for note in notes:
        warn(note)
    _draw(experiments, options.seed, shots or [question.batch_sizes[0]] * len(experiments))
    return Record(
        kind=kind,
        seed=options.seed,
        question=question,
        setup=setup,
        warnings=notes,
        experiments=experiments,
        **extra,
    )


def start(record: Record, device: Device, options: RunOptions, *, wait: bool = True) -> None:
    """Run a new record, saving it as the options ask."""
    # Only a device with a name can be found again, so only then is a pending record of use.
    if options.save and device.named:
        store.save_new(record, options.save)
    carry_on(record, device, wait=wait)
    if options.save and not device.named:
        store.save_new(record, options.save)


def carry_on(record: Record, device: Device, *, wait: bool = True) -> None:
    """Run what is left of the record, updating its file after each batch."""
    while True:
        if not record.finished:
            _run_last_batch(record, device)
            store.update(record)
        if is_complete(record):
            return
        sizes = record.question.batch_sizes
        _draw(record.experiments, record.seed, [sizes[len(e.batches)] for e in record.experiments])


def is_complete(record: Record) -> bool:
    """Whether the run is over: its batches are used up, or the sequential rule has a verdict."""
    if not record.finished:
        return False
    if len(record.experiments[0].batches) == len(record.question.batch_sizes):
        return True
    return analyse(record, record.question).verdict != "inconclusive"


def _draw(experiments: Sequence[Experiment], seed: int, sizes: Sequence[int]) -> None:
    for number, (experiment, size) in enumerate(zip(experiments, sizes, strict=True)):
        rng = stream(seed, Use.DRAW, number, len(experiment.batches))
        experiment.batches.append(Batch.of(experiment.protocol.draw(size, rng)))


def _run_last_batch(record: Record, device: Device) -> None:
    last = len(record.experiments[0].batches) - 1
    total = sum(experiment.batches[last].rounds.total for experiment in record.experiments)
    with progress(f"Running on {device.name}", total) as advance:
        if device.kind == "sampler":
            rng = stream(record.seed, Use.SIMULATE, batch=last)
            sampling.run(record.experiments, last, device, rng, advance)
            return
        for number, experiment in enumerate(record.experiments):
            batch, rng = experiment.batches[last], stream(record.seed, Use.SIMULATE, number, last)
            batch.tally = engines.simulate(
                record.setup, device, experiment, batch.rounds, rng, advance
            )
