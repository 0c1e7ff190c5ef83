"""Semidefinite programs written from their definitions, as oracles."""

from itertools import combinations

import cvxpy as cp
import numpy as np

from tests import oracles


def hermitian_basis(size):
    units = np.eye(size**2).reshape(-1, size, size)
    return (1 + 1j) / 2 * units + (1 - 1j) / 2 * units.transpose(0, 2, 1)


def positive(matrices, coefficients):
    """Σ coefficient · matrix ≥ 0, in real form, which CVXPY compiles ten times faster."""
    real = np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
    return cp.reshape(coefficients @ real.reshape(len(real), -1), real.shape[1:], order="C") >> 0


def components(matrices):
    return np.einsum("...ij,kji->...k", matrices, hermitian_basis(matrices.shape[-1])).real


def optimal_gap(basis):
    """The largest gap of a linear two-qubit protocol: one separable operator an accept set."""
    gap, constraints, total = cp.Variable(), [], 0
    common = [-gap * components(target) / 4 for target in oracles.projectors(basis)]
    for size in range(1, 5):
        for accept in combinations(range(4), size):
            inner, weights = hermitian_basis(size), cp.Variable(size**2)
            joint = basis[:, accept] @ inner @ basis[:, accept].conj().T
            transposed = joint.reshape(-1, 2, 2, 2, 2).swapaxes(2, 4).reshape(-1, 4, 4)
            constraints += [positive(inner, weights), positive(transposed, weights)]
            total += weights @ np.einsum("kii->k", inner).real
            for outcome in accept:
                common[outcome] += weights @ components(joint)
    constraints += [total == 1, *(other == common[0] for other in common[1:])]
    problem = cp.Problem(cp.Maximize(gap), constraints)
    try:
        return problem.solve(solver="CLARABEL")
    except cp.SolverError:  # the feasible set has no interior, which can stall it
        return problem.solve(solver="SCS", eps=1e-7, max_iters=4000)


def extreme_device(protocol, pose, blanks=False):
    """The pass rate and fidelity of the POVM that solves `pose(rate, fidelity)`.

    The solver's answer is made an exact POVM first, so both figures belong to a real device.
    """
    basis, operators = protocol.measurement.basis, oracles.operators_from_rows(protocol)
    size = len(basis)
    units, povm = hermitian_basis(size), cp.Variable((size + blanks, size**2))
    rate, fidelity = (
        cp.sum(cp.multiply(components(weights), povm[:size]))
        for weights in (operators, oracles.projectors(basis) / size)
    )
    objective, condition = pose(rate, fidelity)
    valid = [positive(units, povm[outcome]) for outcome in range(size + blanks)]
    valid.append(cp.sum(povm, axis=0) == components(np.eye(size)))
    cp.Problem(objective, [condition, *valid]).solve(solver="CLARABEL")
    values, vectors = np.linalg.eigh(np.tensordot(povm.value, units, 1))
    parts = vectors * values.clip(0)[:, None] @ vectors.conj().transpose(0, 2, 1)
    values, vectors = np.linalg.eigh(parts.sum(axis=0))
    whiten = vectors / np.sqrt(values) @ vectors.conj().T
    device = (whiten @ parts @ whiten)[:size]
    return oracles.mean_score(operators, device), oracles.fidelity(basis, device)


def worst_device(protocol, epsilon, blanks=False):
    return extreme_device(protocol, lambda p, f: (cp.Maximize(p), f <= 1 - epsilon), blanks)


def assert_linear(protocol, tolerance=1e-9):
    """Check from the rows alone that the pass rate is β + νF, to within the stated slack."""
    basis, operators = protocol.measurement.basis, oracles.operators_from_rows(protocol)
    common = operators - protocol.gap * oracles.projectors(basis) / len(basis)
    assert np.abs(common - common[0]).max() < tolerance
    for povm in (
        oracles.projectors(basis),
        oracles.random_povm(len(basis), np.random.default_rng(0)),
    ):
        line = protocol.beta + protocol.gap * oracles.fidelity(basis, povm)
        assert abs(oracles.mean_score(operators, povm) - line) <= protocol.slack + 1e-13
