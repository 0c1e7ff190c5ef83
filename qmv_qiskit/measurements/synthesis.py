"""The Clifford circuit that reads out a stabilizer basis, for any prime d."""

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate, HGate, SGate, XGate


class Step(NamedTuple):
    """One qudit gate.

    `fourier` is |j⟩ → Σₖ ω^(−jk)|k⟩/√d, `phase` adds `power`·x to an operator's z, `scale` is
    |j⟩ → |power·j⟩, `shift` is |j⟩ → |j + power⟩, and `add` adds `power` times the control's
    level to the target's.
    """

    gate: str
    target: int
    power: int = 1
    control: int = -1


class Program(NamedTuple):
    d: int
    parties: int
    steps: list[Step]


def diagonalise(x: np.ndarray, z: np.ndarray, phases: np.ndarray, d: int) -> Program:
    """Gates that take generator i to Z on party i, by Gaussian elimination."""
    x, z = x.T.copy(), z.T.copy()  # a row for each party, so that a gate updates rows
    quarters = 2 * phases + (x * z).sum(axis=0)  # qubits only: generators as iʳ XˣZᶻ
    steps = []

    def add(control: int, target: int, power: int) -> None:
        steps.append(Step("add", target, power % d, control))
        x[target] = (x[target] + power * x[control]) % d
        z[control] = (z[control] - power * z[target]) % d

    for i in range(len(x)):
        for j in np.flatnonzero(x[:, i]).tolist():
            if z[j, i]:
                power = -int(z[j, i]) * pow(int(x[j, i]), -1, d) % d
                steps.append(Step("phase", j, power))
                quarters += x[j]
                z[j] = (z[j] + power * x[j]) % d
            steps.append(Step("fourier", j))
            quarters += 2 * x[j] * z[j]
            x[j], z[j] = z[j].copy(), -x[j] % d
        if not z[i, i]:
            add(i, i + int(np.flatnonzero(z[i:, i])[0]), 1)
        if z[i, i] != 1:
            power = int(z[i, i])
            steps.append(Step("scale", i, power))
            x[i], z[i] = x[i] * power % d, z[i] * pow(power, -1, d) % d
        for j in np.flatnonzero(z[:, i]).tolist():
            if j != i:
                add(j, i, int(z[j, i]))
    left = quarters // 2 % 2 if d == 2 else phases
    steps += [Step("shift", i, int(left[i])) for i in np.flatnonzero(left).tolist()]
    return Program(d, len(x), steps)


def on_qubits(program: Program) -> QuantumCircuit:
    """The program as a qubit circuit. Level j of a party is the binary number j on its qubits."""
    if program.d > 2:
        return _qudits_on_qubits(program)
    circuit = QuantumCircuit(program.parties)
    gates = {"fourier": HGate(), "phase": SGate(), "shift": XGate(), "add": CXGate()}
    qubits = list(circuit.qubits)
    for gate, target, _, control in program.steps:
        # A dense basis of 1,000 qubits has a million gates: too many for `append` to check.
        wires = (qubits[control], qubits[target]) if gate == "add" else (qubits[target],)
        circuit._append(CircuitInstruction(gates[gate], wires))
    return circuit


def eigenbasis(program: Program) -> np.ndarray:
    """The states that the program takes to the computational basis, as columns."""
    d, n = program.d, program.parties
    levels = np.arange(d**n)[:, None] // d ** np.arange(n) % d
    unitary = np.eye(d**n, dtype=complex)
    for step in program.steps:
        if step.gate == "add":
            before = (levels[:, step.target] - step.power * levels[:, step.control]) % d
            unitary = unitary[np.arange(d**n) + (before - levels[:, step.target]) * d**step.target]
        else:
            blocks = unitary.reshape(d ** (n - 1 - step.target), d, -1)
            unitary = (_local_matrix(step, d) @ blocks).reshape(unitary.shape)
    return unitary.conj().T


def _local_matrix(step: Step, d: int) -> np.ndarray:
    levels = np.arange(d)
    if step.gate == "fourier":
        return np.exp(-2j * np.pi / d * np.outer(levels, levels)) / np.sqrt(d)
    if step.gate == "phase":
        half = 0.5 if d == 2 else (d + 1) // 2
        return np.diag(np.exp(2j * np.pi / d * (half * step.power * levels**2 % d)))
    image = levels * step.power if step.gate == "scale" else levels + step.power
    return np.eye(d)[:, image % d]


def _qudits_on_qubits(program: Program) -> QuantumCircuit:
    """Each addition is a controlled phase between Fourier transforms; local gates merge."""
    d, width = program.d, (program.d - 1).bit_length()
    circuit = QuantumCircuit(program.parties * width)
    fourier = _local_matrix(Step("fourier", 0), d)
    pending = [np.eye(d, dtype=complex) for _ in range(program.parties)]

    def flush(party: int) -> None:
        if not np.allclose(pending[party], np.eye(d), rtol=0, atol=1e-12):
            embedded = np.eye(2**width, dtype=complex)
            embedded[:d, :d] = pending[party]
            circuit.unitary(embedded, range(party * width, (party + 1) * width))
        pending[party] = np.eye(d, dtype=complex)

    for step in program.steps:
        if step.gate != "add":
            pending[step.target] = _local_matrix(step, d) @ pending[step.target]
            continue
        pending[step.target] = fourier @ pending[step.target]
        flush(step.control)
        flush(step.target)
        for a, b in np.ndindex(width, width):
            angle = 2 * np.pi / d * (-step.power * 2 ** (a + b) % d)
            circuit.cp(angle, step.control * width + a, step.target * width + b)
        pending[step.target] = fourier.conj().T
    for party in range(program.parties):
        flush(party)
    return circuit
