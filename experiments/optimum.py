"""The largest gap that any linear protocol of an entangled two-qubit basis has, by SDP."""

import itertools

import cvxpy
import numpy as np


def optimal_gap(basis: np.ndarray) -> float:
    """Each accept set gets an operator on the span of its basis states (the columns).

    On two qubits, an operator is a mixture of product inputs if its partial transpose is positive.
    A set of one entangled state holds no product input, so those sets are left out.
    """
    gap, operators, constraints = cvxpy.Variable(), {}, []
    for size in (2, 3, 4):
        for accept in itertools.combinations(range(4), size):
            inner, span = cvxpy.Variable((size, size), hermitian=True), basis[:, accept]
            operators[accept] = span @ inner @ span.conj().T
            constraints += [inner >> 0, cvxpy.partial_transpose(operators[accept], (2, 2), 0) >> 0]
    remainders = [
        sum(operator for accept, operator in operators.items() if outcome in accept)
        - gap * np.outer(state, state.conj()) / 4
        for outcome, state in enumerate(basis.T)
    ]
    constraints += [remainder == remainders[0] for remainder in remainders[1:]]
    constraints.append(cvxpy.real(cvxpy.trace(sum(operators.values()))) == 1)
    return cvxpy.Problem(cvxpy.Maximize(gap), constraints).solve(solver="SCS", eps=1e-6)
