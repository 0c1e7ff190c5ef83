import sys

import cvxpy as cp
import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

import qmv_qiskit as qmv
from qmv_qiskit.protocols import worst
from qmv_qiskit.protocols.worst import fidelity_range
from tests.protocols.examples import reweighted
from tests.protocols.programs import extreme_device, worst_device

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

UNEVEN = reweighted(qmv.ejm(0.4), seed=1)


@pytest.mark.parametrize("protocol", [UNEVEN, qmv.design(qmv.ejm())], ids=["uneven", "linear"])
@pytest.mark.parametrize("epsilon", [1e-3, 0.2, 0.9])
def test_worst_case_is_just_above_the_worst_device(protocol, epsilon):
    rate, fidelity = worst_device(protocol, epsilon)
    assert fidelity == pytest.approx(1 - epsilon, abs=1e-6)
    assert rate <= qmv.worst_case(protocol, 1 - fidelity) <= rate + 1e-6


def test_qudit_devices_may_leak():
    protocol = reweighted(qmv.bell(3), seed=2)
    rate, fidelity = worst_device(protocol, 0.3, blanks=True)
    assert rate <= qmv.worst_case(protocol, 1 - fidelity) <= rate + 1e-5
    # A perfect device that leaks in a tenth of its rounds has p = F = 0.9.
    assert fidelity_range(protocol, 0, 0.9)[1] >= 0.9


@pytest.mark.parametrize("blanks", [False, True])
@pytest.mark.parametrize("rate", [0.85, 0.99])
def test_fidelity_range_just_holds_the_extreme_devices(rate, blanks):
    low, least = extreme_device(UNEVEN, lambda p, f: (cp.Minimize(f), p >= rate), blanks)
    high, most = extreme_device(UNEVEN, lambda p, f: (cp.Maximize(f), p <= rate), blanks)
    lower, upper = fidelity_range(UNEVEN, low, high, blanks=blanks)
    assert least - 1e-5 <= lower <= least
    assert most <= upper <= most + 1e-5


def test_ends_of_the_range():
    assert fidelity_range(UNEVEN, 0, 1) == (0, 1)
    assert fidelity_range(UNEVEN, 1, 0) == pytest.approx((1, 0), abs=1e-5)
    assert qmv.worst_case(UNEVEN, 0) == 1


def test_a_protocol_that_a_separable_device_passes_certifies_no_more_than_it():
    rows = [row for row in qmv.design(qmv.bell()).rows if "Z" in repr(row)]
    protocol = qmv.from_rows(qmv.bell(), [(0.25, row.states, row.accept) for row in rows])
    assert qmv.worst_case(protocol, 0.5) == 1
    assert fidelity_range(protocol, 1, 1)[0] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_sloppy_solver_cannot_make_a_bound_optimistic(monkeypatch, seed):
    propose, rng = worst._propose, np.random.default_rng(seed)

    def sloppy(*program):
        cover, multiplier = propose(*program)
        return 0.99 * cover - 1e-3 * (np.eye(4) + rng.normal(size=(4, 4))), 1.01 * multiplier

    monkeypatch.setattr(worst, "_propose", sloppy)
    rate, fidelity = worst_device(UNEVEN, 0.2)
    assert rate <= qmv.worst_case(UNEVEN, 1 - fidelity) < 1
    assert 0 < fidelity_range(UNEVEN, rate, 1)[0] <= fidelity


def test_only_protocols_that_are_not_linear_need_cvxpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    assert qmv.worst_case(qmv.ghz(1000), 0.03) == pytest.approx(0.98, abs=1e-15)
    with pytest.raises(qmv.InputError, match=r"\[sdp\]"):
        qmv.worst_case(UNEVEN, 0.03)


@pytest.mark.parametrize(
    ("target", "epsilon", "cause"),
    [
        (qmv.bell(), 5, "epsilon"),
        (qmv.from_basis(random_unitary(8, seed=1)), 0.1, "no pass rate"),
        (qmv.from_rows(qmv.ghz(6), [(1, [0] * 6, [0, 1])]), 0.1, "64 outcomes; the limit"),
    ],
)
def test_refusals(target, epsilon, cause):
    with pytest.raises(qmv.InputError, match=cause):
        qmv.worst_case(target, epsilon)
