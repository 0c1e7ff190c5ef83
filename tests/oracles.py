"""Operators and devices built from their definitions, with none of the package's shortcuts."""

from functools import reduce

import numpy as np
from qiskit.quantum_info import Operator


def circuit_basis(measurement):
    """The states that the ideal circuit maps to each outcome, on the levels in use."""
    unitary = Operator(measurement.circuit.remove_final_measurements(inplace=False)).data
    used = [int(measurement.label(index), 2) for index in range(measurement.dimension)]
    return unitary.conj().T[np.ix_(used, used)]


def projectors(basis):
    return np.array([np.outer(state, state.conj()) for state in basis.T])


def operators_from_rows(protocol):
    """Ω_θ = Σ p_x ρ_x over the rows that accept θ."""
    measurement = protocol.measurement
    size = measurement.dimension
    index = {measurement.label(i): i for i in range(size)}
    operators = np.zeros((size, size, size), dtype=complex)
    for row in protocol.rows:
        vector = reduce(np.kron, row.states[::-1])
        operators[[index[label] for label in row.accept]] += row.probability * np.outer(
            vector, vector.conj()
        )
    return operators


def random_povm(size, rng, outcomes=None):
    shape = (outcomes or size, size, size)
    roots = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    parts = roots @ roots.conj().transpose(0, 2, 1)
    values, vectors = np.linalg.eigh(parts.sum(axis=0))
    whiten = vectors / np.sqrt(values) @ vectors.conj().T
    return whiten @ parts @ whiten


def mean_score(operators, povm):
    return np.einsum("tij,tji->", operators, povm).real


def fidelity(basis, povm):
    return mean_score(projectors(basis), povm) / len(basis)
