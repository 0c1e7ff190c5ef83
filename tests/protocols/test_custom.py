from fractions import Fraction

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector, random_density_matrix, random_unitary

import qmv_qiskit as qmv
from qmv_qiskit.protocols.states import named_state, unbiased_states
from tests import oracles

ALL = range(4)
GOOD = (0.5, ["0", "0"], {"00", "01"})


@pytest.mark.parametrize(
    "names", ["0 Z+ zp", "1 z- ZM", "+ X+ Xp", "- x- xm", "r +I Y+", "l -i ym"]
)
def test_names_agree_with_qiskit(names):
    expected = Statevector.from_label(names[0])
    for name in names.split():
        assert expected.equiv(Statevector(unbiased_states(2)[named_state(name)]))


@pytest.mark.parametrize(
    "states",
    [
        ["1", "r"],
        "1 r",
        [1, [0.7071, 0.7071j]],
        [Statevector.from_label("1"), DensityMatrix.from_label("r")],
        np.array([[0, 1], [0.5**0.5, 0.5**0.5 * 1j]]),
        Statevector.from_label("r1"),
        Statevector.from_label("r1").data,
        DensityMatrix.from_label("r1"),
    ],
    ids=lambda states: type(states).__name__,
)
def test_every_form_of_a_state_puts_party_0_first(states):
    (row,) = qmv.from_rows(qmv.bell(), [(Fraction(1), states, ALL)]).rows
    assert Statevector(row.state).equiv(Statevector.from_label("r1"))


def test_mixed_states_are_refined_without_changing_the_operators():
    first, second = (random_density_matrix(2, seed=seed) for seed in (1, 2))
    for states in [first, second], second.tensor(first):
        protocol = qmv.from_rows(qmv.bell(), [(1, states, ALL)])
        assert protocol.num_rows == 4
        expected = np.kron(second.data, first.data)
        np.testing.assert_allclose(oracles.operators_from_rows(protocol)[0], expected, atol=1e-12)


@pytest.mark.parametrize("target", [qmv.ejm(0.3), qmv.bell(3), qmv.ghz(3)], ids=str)
def test_rows_of_a_designed_protocol_give_it_back(target):
    designed = qmv.design(target)
    again = qmv.from_rows(target, designed.rows)
    assert again.beta == pytest.approx(designed.beta)
    assert again.is_homogeneous == designed.is_homogeneous
    np.testing.assert_allclose(again.operators(), designed.operators(), atol=1e-12)


def test_qudits_take_levels_labels_and_indices():
    rows = [(0.5, [0, "1"], ["0100", "0101", "0110"]), (0.5, "2 2", [0, 1, 2])]
    assert qmv.from_rows(qmv.bell(3), rows).rows[1].accept == {"0000", "0001", "0010"}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((0.5, ["0", "0"]), "expected .probability, states, accept"),
        ((-0.5, ["0", "0"], ALL), "probability must be at least 0"),
        ((float("nan"), ["0", "0"], ALL), "not nan"),
        ((0.5, ["0", "q"], ALL), "'q' names no qubit state"),
        ((0.5, "0+", ALL), "1 state for 2 parties"),
        ((0.5, {"0", "+"}, ALL), "must be a list"),
        ((0.5, [0, 2], ALL), "2 is not a level"),
        ((0.5, ["0", None], ALL), "None is not a state"),
        ((0.5, ["0", [1, 1]], ALL), "norm 1.41421"),
        ((0.5, ["0", [1, 0, 0]], ALL), r"shape \(3,\)"),
        ((0.5, ["0", np.eye(2)], ALL), "trace 2,"),
        ((0.5, ["0", np.diag([1.5, -0.5])], ALL), "eigenvalue -0.5"),
        ((0.5, ["0", [[1, 1], [0, 0]]], ALL), "not Hermitian"),
        ((0.5, qmv.bell().basis[:, 0], ALL), "is entangled,"),
        ((0.5, np.diag([0.5, 0, 0, 0.5]), ALL), "entangled or correlated"),
        ((0.5, ["0", "0"], {"0"}), "'0' is not an outcome"),
        ((0.5, ["0", "0"], [0, -1]), "-1 is not an outcome"),
        ((0.5, ["0", "0"], [True, True, False, False]), "True is not an outcome"),
        ((0.5, ["0", "0"], {"00", "10"}), "fails it with probability 0.5, by reading '01'"),
        ((0.5, ["0", np.diag([0.999, 0.001])], {"00", "01"}), "perfect device fails"),
        (qmv.design(qmv.from_basis(random_unitary(8, seed=1))).rows[0], "no accept set"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(row, cause):
    with pytest.raises(qmv.InputError, match=f"Row 1: .*{cause}"):
        qmv.from_rows(qmv.bell(), [GOOD, row])


@pytest.mark.parametrize(
    ("target", "rows", "cause"),
    [
        (qmv.bell(), [GOOD], "add up to 0.5"),
        (qmv.bell(), [], "at least one row"),
        (qmv.bell(), None, "rows must be a list"),
        ("bell", [GOOD], "Expected a measurement"),
        (qmv.ghz(1000), [GOOD], "256 outcomes"),
    ],
)
def test_a_bad_table_is_refused(target, rows, cause):
    with pytest.raises(qmv.InputError, match=cause):
        qmv.from_rows(target, rows)
