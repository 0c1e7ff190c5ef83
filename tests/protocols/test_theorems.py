"""Wang and Hayashi's results, with P(ε) taken from the worst POVM that a solver can find."""

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

import qmv_qiskit as qmv
from tests import oracles
from tests.protocols.examples import ONE, PAULIS, X, Z, reweighted
from tests.protocols.programs import worst_device

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

GHZ_PAULIS = [[p if i == j else ONE for j in range(3)] for i in range(3) for p in (X, Z)]
TETRAHEDRAL = [[u, u] for u in (X, Z, np.array([[1, -1j], [1, 1j]]) / np.sqrt(2))]
TOLERANCE = 1e-6


def worst(protocol, epsilon):
    return worst_device(protocol, epsilon)[0]


def second_eigenvalue(protocol):
    operator = oracles.operators_from_rows(protocol)[0]
    return np.linalg.eigvalsh(len(operator) * operator)[-2]


@pytest.mark.parametrize(
    ("target", "group"), [(qmv.bell(), PAULIS), (qmv.ghz(3), GHZ_PAULIS)], ids=["bell", "ghz"]
)
def test_symmetric_protocols_of_irreducible_targets_follow_the_second_eigenvalue(target, group):
    protocol = qmv.symmetrize(reweighted(target, seed=1), group)
    assert not protocol.is_linear
    expected = 1 - (1 - second_eigenvalue(protocol)) * 0.3
    assert worst(protocol, 0.3) == pytest.approx(expected, abs=TOLERANCE)
    assert qmv.worst_case(protocol, 0.3) == pytest.approx(expected, abs=TOLERANCE)


def test_symmetry_without_irreducibility_does_not_give_that_formula():
    protocol = qmv.symmetrize(qmv.ejm(), TETRAHEDRAL)
    np.testing.assert_allclose(protocol.operators(), qmv.design(qmv.ejm()).operators(), atol=1e-9)
    truth = worst(protocol, 0.3)
    assert qmv.worst_case(protocol, 0.3) == pytest.approx(truth, abs=TOLERANCE)
    assert abs(1 - (1 - second_eigenvalue(protocol)) * 0.3 - truth) > 0.01


@pytest.mark.parametrize("epsilon", [0.05, 0.5])
@pytest.mark.parametrize(
    ("target", "group"), [(qmv.bell(), PAULIS), (qmv.ejm(0.7), TETRAHEDRAL)], ids=["bell", "ejm"]
)
def test_symmetrizing_never_hurts(target, group, epsilon):
    protocol = reweighted(target, seed=2)
    assert worst(qmv.symmetrize(protocol, group), epsilon) < worst(protocol, epsilon) - TOLERANCE


def test_the_worst_case_falls_and_is_concave_in_epsilon():
    protocol, epsilons = reweighted(qmv.partial_bell(0.5), seed=3), np.linspace(0.05, 0.95, 6)
    curve = [worst(protocol, epsilon) for epsilon in epsilons]
    assert (np.diff(curve) < 0).all()
    assert (np.diff(curve, 2) < -TOLERANCE).all()
    assert [qmv.worst_case(protocol, e) for e in epsilons] == pytest.approx(curve, abs=TOLERANCE)


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_the_worst_case_is_convex_under_mixing(share):
    parts = [(share, reweighted(qmv.bell(), seed=4)), (1 - share, reweighted(qmv.bell(), seed=5))]
    rows = [(w * row.probability, row.states, row.accept) for w, part in parts for row in part.rows]
    average = sum(weight * worst(part, 0.2) for weight, part in parts)
    assert worst(qmv.from_rows(qmv.bell(), rows), 0.2) < average - TOLERANCE


def test_local_unitaries_leave_the_worst_case_alone():
    protocol = reweighted(qmv.bell(), seed=6)
    moved = qmv.transport(protocol, [random_unitary(2, seed=seed) for seed in (1, 2)])
    assert worst(moved, 0.2) == pytest.approx(worst(protocol, 0.2), abs=TOLERANCE)
