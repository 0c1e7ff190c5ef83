import numpy as np
import pytest
from qiskit.quantum_info import random_clifford, random_unitary
from scipy.stats import chisquare

import qmv_qiskit as qmv
from qmv_qiskit.protocols.stored import protocol_from_dict
from tests import oracles

ANGLES = (0, 1e-9, 0.4, np.pi / 4, np.pi / 2)
QUTRITS = qmv.stabilizer([[1, 1, 1, 0, 1, 2], [0, 0, 0, 1, 2, 0], [0, 0, 0, 0, 2, 1]], d=3)
PAPER = [
    *((qmv.bell(d), 1 / (d + 1)) for d in (2, 3, 5)),
    *((qmv.partial_bell(gamma), 1 / 3) for gamma in ANGLES),
    *((qmv.ejm(k), (4 - 3 * np.sin(k)) / (3 * (2 - np.sin(k)))) for k in ANGLES),
    (qmv.ghz(3), 3 / 7),
    (qmv.graph([(0, 1), (1, 2), (2, 3)]), 7 / 15),
    (qmv.stabilizer(["-YYI", "XXI", "-IIY"]), 3 / 7),
    *((qmv.stabilizer(random_clifford(4, seed=seed)), 7 / 15) for seed in range(3)),
    (QUTRITS, 8 / 26),
]
BEST = [
    *((qmv.ejm(k), 4 / (3 * (3 - np.sin(k)))) for k in ANGLES),
    *((qmv.ghz(n), 2 / 3) for n in (2, 3, 5)),
    (qmv.partial_bell(0), 1),
    (qmv.partial_bell(np.pi / 2), 1),
    (qmv.partial_bell(0.4), 2 / 3),
    (qmv.stabilizer(["XI", "-XY"]), 1),
    (qmv.bell(3), 3 / 4),
    (QUTRITS, 3 / 4),
]


@pytest.mark.parametrize(("target", "beta"), PAPER, ids=str)
def test_paper_protocols_are_homogeneous_with_the_stated_beta(target, beta):
    protocol = qmv.design(target, "paper")
    states = oracles.projectors(oracles.circuit_basis(target))
    expected = states + beta * (np.eye(target.dimension) - states)
    operators = oracles.operators_from_rows(protocol)
    np.testing.assert_allclose(target.dimension * operators, expected, atol=1e-9)
    np.testing.assert_allclose(protocol.operators(), operators, atol=1e-12)
    assert protocol.beta == pytest.approx(beta, abs=1e-12)
    assert protocol.is_homogeneous
    for row in protocol.rows:
        assert np.linalg.norm(row.states, axis=1) == pytest.approx([1] * target.parties)


@pytest.mark.parametrize(("target", "gap"), BEST, ids=str)
def test_best_protocols_are_linear_with_the_stated_gap(target, gap):
    protocol = qmv.design(target)
    basis, operators = oracles.circuit_basis(target), oracles.operators_from_rows(protocol)
    assert protocol.gap == pytest.approx(gap)
    assert oracles.mean_score(operators, oracles.projectors(basis)) == pytest.approx(1)
    povm = oracles.random_povm(target.dimension, np.random.default_rng(1))
    expected = 1 - gap * (1 - oracles.fidelity(basis, povm))
    assert oracles.mean_score(operators, povm) == pytest.approx(expected)
    again = protocol_from_dict(target, protocol.to_dict())
    np.testing.assert_allclose(again.operators(), operators, atol=1e-12)


@pytest.mark.parametrize(
    ("target", "rows"),
    [(qmv.bell(), 12), (qmv.bell(3), 36), (qmv.ejm(0.5), 24), (qmv.ejm(0), 18), (qmv.ghz(3), 56)],
)
def test_number_of_rows_in_the_paper(target, rows):
    assert len(qmv.design(target, "paper").rows) == rows


@pytest.mark.parametrize("qubits", [3, 4])
def test_mean_score_of_the_scored_protocol_is_the_fidelity(qubits):
    target = qmv.from_basis(random_unitary(2**qubits, seed=3))
    protocol = qmv.design(target)
    povm = oracles.random_povm(2**qubits, np.random.default_rng(2))
    mean = sum(
        row.probability * scores @ np.einsum("i,tij,j->t", row.state.conj(), povm, row.state).real
        for row, scores in zip(protocol.rows, protocol.score_table, strict=True)
    )
    assert protocol.beta is None
    assert mean == pytest.approx(oracles.fidelity(target.basis, povm))


@pytest.mark.parametrize("strategy", ["paper", "best"])
def test_sampled_rows_follow_the_listed_distribution(strategy):
    protocol = qmv.design(qmv.ghz(7), strategy)
    listed, probabilities = protocol.listing
    drawn = protocol.draw(400_000, np.random.default_rng(5))
    counts = {row.tobytes(): count for row, count in zip(drawn.digits, drawn.counts, strict=True)}
    observed = [counts.get(row.tobytes(), 0) for row in listed.digits]
    assert chisquare(observed, 400_000 * probabilities).pvalue > 1e-3


@pytest.mark.parametrize(("strategy", "beta"), [("paper", 1 / 2), ("best", 1 / 3)])
def test_a_thousand_qubits_are_drawn_and_scored_without_a_list(strategy, beta):
    protocol = qmv.design(qmv.ghz(1000), strategy)
    rng = np.random.default_rng(7)
    rounds = protocol.draw(600, rng)
    passes = protocol.scores(rounds, rng.integers(2, size=(len(rounds), 1000), dtype=np.uint8))
    assert protocol.beta == pytest.approx(beta)
    assert passes.mean() == pytest.approx(beta, abs=4 * 0.5 / np.sqrt(600))
    with pytest.raises(qmv.InputError, match="sampled"):
        _ = protocol.rows
