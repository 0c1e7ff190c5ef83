import numpy as np
import pytest
from qiskit.quantum_info import Pauli, random_unitary

import qmv_qiskit as qmv
from tests import oracles
from tests.protocols.examples import ONE, PAULIS, H, S, X, Z, reweighted

ONE_ROW = qmv.from_rows(qmv.bell(), [(1, "0 0", {"00", "01"})])
SCORED = qmv.design(qmv.from_basis(random_unitary(8, seed=1)))


def test_one_row_grows_into_the_papers_bell_protocol():
    protocol = qmv.symmetrize(ONE_ROW, [[Pauli("X"), ONE], [H, H], [1j * S, S.conj()]])
    assert protocol.num_rows == 12
    expected = oracles.operators_from_rows(qmv.design(qmv.bell(), "paper"))
    np.testing.assert_allclose(oracles.operators_from_rows(protocol), expected, atol=1e-12)


def test_qutrits_are_averaged_with_outcomes_moved_the_right_way():
    shift, one = np.roll(np.eye(3), 1, axis=0), np.eye(3)
    start = reweighted(qmv.bell(3), seed=1)
    before, basis = oracles.operators_from_rows(start), start.measurement.basis
    expected = np.zeros_like(before)
    for power in range(3):
        unitary = np.kron(one, np.linalg.matrix_power(shift, power))
        images = np.abs(basis.conj().T @ unitary @ basis).argmax(axis=0)
        expected[images] += unitary @ before @ unitary.T / 3
    after = oracles.operators_from_rows(qmv.symmetrize(start, [[shift, one]]))
    np.testing.assert_allclose(after, expected, atol=1e-12)


@pytest.mark.parametrize("target", [qmv.bell(), qmv.ejm(0.2), qmv.ghz(3), SCORED], ids=str)
def test_transport_rotates_the_basis_the_circuit_and_the_rows(target):
    old = qmv.design(target)
    unitaries = [random_unitary(2, seed=seed) for seed in range(old.measurement.parties)]
    joint = unitaries[0]
    for unitary in unitaries[1:]:
        joint = unitary.tensor(joint)
    new = qmv.transport(old, unitaries)
    expected = oracles.projectors(joint.data @ oracles.circuit_basis(old.measurement))
    for basis in new.measurement.basis, oracles.circuit_basis(new.measurement):
        np.testing.assert_allclose(oracles.projectors(basis), expected, atol=1e-6)
    assert oracles.mean_score(new.operators(), expected) == pytest.approx(1)
    assert new.beta == (old.beta and pytest.approx(old.beta))
    gates = [p.measurement.circuit.num_nonlocal_gates() for p in (old, new)]
    assert gates[0] == gates[1]


@pytest.mark.parametrize(
    ("protocol", "generators", "cause"),
    [
        (ONE_ROW, [[X, X], [H, ONE]], "Generator 1 does not permute"),
        (ONE_ROW, [X, Z], "Generator 0 must be a list of 2 unitaries"),
        (ONE_ROW, [[np.kron(X, X)]], "must be a list of 2 unitaries"),
        (ONE_ROW, [[X, 2 * X]], "party 1 is 1 away from unitary"),
        (ONE_ROW, None, "generators must be a list"),
        (qmv.partial_bell(0), [[np.diag([1, np.exp(1j)]), ONE]], "more than 4,096 elements"),
        (SCORED, PAULIS, "no accept sets"),
        (qmv.ghz(100), PAULIS, "256 outcomes"),
    ],
)
def test_symmetrize_refuses(protocol, generators, cause):
    with pytest.raises(qmv.InputError, match=cause):
        qmv.symmetrize(protocol, generators)


@pytest.mark.parametrize("target", [qmv.bell(3), qmv.ghz(7)], ids=str)
def test_transport_refuses_what_a_matrix_of_six_qubits_cannot_hold(target):
    with pytest.raises(qmv.InputError, match="limit is 6 qubits"):
        qmv.transport(target, [np.eye(target.d)] * target.parties)
