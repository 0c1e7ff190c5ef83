"""Rewrite what Qiskit lets a circuit hold, but a sampler, a simulator or a device trips on."""

import math
from collections.abc import Callable

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Measure, Reset
from qiskit.circuit.library import RZZGate, XGate, ZGate
from qiskit.primitives import DataBin

_Rule = Callable[[CircuitInstruction], list[CircuitInstruction]]
#: The runtime's variants, which Aer does not know, and what each does.
_MID_CIRCUIT = {
    "MidCircuitMeasure": [Measure()],
    "MidCircuitReset": [Reset()],
    "MeasureReset": [Measure(), Reset()],
}


def with_plain_registers(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with its clbits in one register, if its own could not be trusted with them.

    Samplers read a register as a run of consecutive clbits, and fail on some names only after the
    job has run. The router needs the name q for the qubits.
    """
    names_fit = all(
        register.size
        and register.name.isidentifier()
        and register.name not in ("q", *DataBin._RESTRICTED_NAMES)
        for register in circuit.cregs
    )
    if names_fit and [bit for register in circuit.cregs for bit in register] == circuit.clbits:
        return circuit
    plain = QuantumCircuit(circuit.qubits, ClassicalRegister(circuit.num_clbits, "bits"))
    plain.compose(circuit, inplace=True)  # This adds any register that a condition reads.
    return plain


def without_global_phases(circuit: QuantumCircuit) -> QuantumCircuit:
    return _rewritten(circuit, lambda step: [] if step.name == "global_phase" else [step])


def with_plain_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    def plain(step: CircuitInstruction) -> list[CircuitInstruction]:
        kind = None if step.is_standard_gate() else type(step.operation).__name__
        if kind not in _MID_CIRCUIT:
            return [step]
        parts = _MID_CIRCUIT[kind]
        return [CircuitInstruction(p, step.qubits, step.clbits[: p.num_clbits]) for p in parts]

    return _rewritten(circuit, plain)


def with_folded_rzz(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with every RZZ angle from 0 to π/2, which is all that IBM calibrates."""

    def folded(step: CircuitInstruction) -> list[CircuitInstruction]:
        angle = step.params[0] if step.name == "rzz" else None
        if not isinstance(angle, float) or 0 <= angle <= math.pi / 2:
            return [step]
        rest = math.remainder(angle, math.pi)
        odd = round((angle - rest) / math.pi) % 2
        flip = [CircuitInstruction(XGate(), step.qubits[:1])] * (rest < 0)
        phases = [CircuitInstruction(ZGate(), [qubit]) for qubit in step.qubits] * odd
        return [*flip, step.replace(operation=RZZGate(abs(rest), step.label)), *flip, *phases]

    return _rewritten(circuit, folded)


def _rewritten(circuit: QuantumCircuit, rule: _Rule) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.is_control_flow():
            blocks = [_rewritten(block, rule) for block in step.operation.blocks]
            step = step.replace(operation=step.operation.replace_blocks(blocks))
        for new in rule(step):
            result._append(new)
    return result
