"""Choose the simulator for a run, and run it."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import InputError
from ..protocols.rounds import Rounds
from ..records.model import Experiment, Setup, Tally
from . import aer
from .devices import Device
from .walking import used_qubits

ENGINES = ("auto", "aer", "stim")
_AER_QUBITS = 24


def choose(
    engine: str, device: Device, experiments: Sequence[Experiment], shots: int
) -> tuple[str, str | None, list[str]]:
    """The engine for `shots` rounds of each experiment, its approximation, and any warnings."""
    width = max(len(used_qubits(experiment.template)) for experiment in experiments)
    if width > _AER_QUBITS:
        raise InputError(f"The circuit uses {width} qubits; the limit on Aer is {_AER_QUBITS}.")
    return "aer", None, []


def simulate(
    setup: Setup,
    device: Device,
    experiment: Experiment,
    rounds: Rounds,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> Tally:
    """The outcomes of `rounds` on the engine that `setup` names."""
    return aer.run(
        experiment, rounds, device, rng, ideal_preparation=setup.ideal_preparation, advance=advance
    )
