"""Noise models and faulty circuits whose fidelity is known in closed form."""

from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error


def depolarized(strength, gate="cx", qubits=2):
    """On the Bell circuit's one CX, the fidelity is 1 − 3·strength/4."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(strength, qubits), gate)
    return model


def misread(chance):
    """Each bit flips with this chance, so n qubits have the fidelity (1 − chance)ⁿ."""
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - chance, chance], [chance, 1 - chance]]))
    return model


def bell_by_ancilla():
    """A Bell measurement that reads each parity through one ancilla, which it resets."""
    circuit = QuantumCircuit(3, 2)
    circuit.cx([0, 1], 2)
    circuit.measure(2, 1)
    circuit.reset(2)
    circuit.h(2)
    circuit.cx(2, [0, 1])
    circuit.h(2)
    circuit.measure(2, 0)
    return circuit
