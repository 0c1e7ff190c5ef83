"""The Aer noise model of just the gates that a circuit uses.

A whole device's model takes seconds to build, and Aer converts all of it on every run.
"""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, RelaxationNoisePass
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from .walking import steps

Place = tuple[str, tuple[int, ...]]


class Noise(ABC):
    @abstractmethod
    def model_for(self, circuit: QuantumCircuit) -> NoiseModel:
        """A model that acts on `circuit` exactly as the whole device's would."""


class GivenNoise(Noise):
    """A user's own model."""

    def __init__(self, model: NoiseModel) -> None:
        self.model = model

    def model_for(self, circuit: QuantumCircuit) -> NoiseModel:
        used = {qubit for _, qubits in steps(circuit) for qubit in qubits}
        names = {name for step, _ in steps(circuit) for name in (step.name, step.label)}
        small = copy.copy(self.model)
        small._local_quantum_errors = {
            name: _within(errors, used)
            for name, errors in self.model._local_quantum_errors.items()
            if name in names
        }
        small._local_readout_errors = _within(self.model._local_readout_errors, used)
        return small


class CalibratedNoise(Noise):
    """The model that `NoiseModel.from_backend` makes of a calibration."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._errors: dict[Place, Any] = {}

    def model_for(self, circuit: QuantumCircuit) -> NoiseModel:
        places = sorted({(step.name, qubits) for step, qubits in steps(circuit)})
        self._build([place for place in places if place not in self._errors])
        model = NoiseModel()
        for name, qubits in places:
            if (error := self._errors[name, qubits]) is None:
                continue
            if name == "measure":
                model.add_readout_error(error, qubits, warnings=False)
            else:
                model.add_quantum_error(error, name, qubits, warnings=False)
        if self._target.qubit_properties and any(name == "delay" for name, _ in places):
            model._custom_noise_passes.append(self._idle_relaxation())
        return model

    def _build(self, places: list[Place]) -> None:
        whole = self._target
        part = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
        for name in {name for name, _ in places if name in whole}:
            calibrated = {q: whole[name][q] for n, q in places if n == name and q in whole[name]}
            if calibrated:
                part.add_instruction(whole.operation_from_name(name), calibrated, name=name)
        found: dict[Place, Any] = dict.fromkeys(places)
        relaxes = bool(whole.qubit_properties)
        for name, qubits, error in basic_device_gate_errors(
            target=part, thermal_relaxation=relaxes
        ):
            found[name, tuple(qubits)] = error
        for qubits, error in basic_device_readout_errors(target=part):
            found["measure", tuple(qubits)] = error
        self._errors.update(found)

    def _idle_relaxation(self) -> RelaxationNoisePass:
        properties = self._target.qubit_properties
        t1s = [getattr(qubit, "t1", None) or math.inf for qubit in properties]
        t2s = [getattr(qubit, "t2", None) or math.inf for qubit in properties]
        t2s = [min(t2, 2 * t1) for t1, t2 in zip(t1s, t2s, strict=True)]
        return RelaxationNoisePass(t1s, t2s, dt=self._target.dt, op_types=Delay)


def _within(errors: dict[tuple[int, ...], Any], used: set[int]) -> dict[tuple[int, ...], Any]:
    return {qubits: error for qubits, error in errors.items() if used.issuperset(qubits)}
