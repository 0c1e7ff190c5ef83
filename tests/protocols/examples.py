"""Protocols and symmetries that several test files use."""

import numpy as np

import qmv_qiskit as qmv

ONE, X, Z, S = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.diag([1, 1j])
H = (X + Z) / np.sqrt(2)
PAULIS = [[X, ONE], [Z, ONE], [ONE, X], [ONE, Z]]


def reweighted(target, seed):
    """The paper's rows with random probabilities, which is neither symmetric nor linear."""
    rows = qmv.design(target, "paper").rows
    weights = np.random.default_rng(seed).dirichlet(np.full(len(rows), 2))
    return qmv.from_rows(
        target, [(w, r.states, r.accept) for w, r in zip(weights, rows, strict=True)]
    )
