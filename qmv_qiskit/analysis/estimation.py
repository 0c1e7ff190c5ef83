"""From scores to an estimate of the fidelity, and bounds on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..protocols.base import Protocol
from ..records.model import Question
from . import bounds
from .evidence import Evidence


@dataclass(frozen=True)
class Estimate:
    """An estimate, and `limits(delta)`: bounds from below and above that each fail with δ."""

    method: str
    value: float | None
    standard_error: float | None
    limits: Callable[[float], tuple[float, float]]


def estimate(protocol: Protocol, evidence: Evidence, question: Question) -> Estimate:
    """Apply the bound that the protocol and the rule call for. The data have no say in which."""
    error = math.sqrt(evidence.variance / evidence.shots)
    if protocol.weighted:
        limits = partial(_weighted_limits, protocol, evidence, question)
        return Estimate("empirical Bernstein", evidence.mean, error, limits)
    method, rates = _pass_rate_limits(protocol, evidence, question)
    widening = question.preparation_error + protocol.slack
    beta = protocol.beta

    def fidelities(delta: float) -> tuple[float, float]:
        low, high = rates(delta)
        low, high = low - widening, high + widening
        if beta is None:
            from ..protocols.worst import fidelity_range

            return fidelity_range(protocol, max(0.0, low), min(1.0, high))
        return fidelity_from_pass_rate(low, beta), fidelity_from_pass_rate(high, beta)

    if beta is None:
        return Estimate(f"{method} and a semidefinite program", None, None, fidelities)
    value = fidelity_from_pass_rate(evidence.mean, beta)
    return Estimate(method, value, error / (1 - beta), fidelities)


def fidelity_from_pass_rate(pass_rate: float, beta: float) -> float:
    """Solve p = β + (1 − β)F for F."""
    return (pass_rate - beta) / (1 - beta)


def score_ranges(protocol: Protocol) -> tuple[float, float]:
    """For weighted scores: their whole range, and the mean range within a row."""
    table = protocol.score_table
    return float(np.ptp(table)), float(protocol.listing[1] @ np.ptp(table, axis=1))


def _pass_rate_limits(
    protocol: Protocol, evidence: Evidence, question: Question
) -> tuple[str, Callable[[float], tuple[float, float]]]:
    shots, total = evidence.shots, evidence.total
    below: Callable[[float, float, float], float]
    above: Callable[[float, float, float], float]
    if question.rule == "sequential":
        method = "anytime-valid likelihood ratio"
        below, above = partial(bounds.anytime, favourite=question.tilt), bounds.anytime
    elif protocol.measurement.can_leak:
        method, below, above = "bounded-score relative entropy", *[bounds.bounded_score] * 2
    else:
        method, below, above = "Clopper–Pearson", *[bounds.clopper_pearson] * 2
    return method, lambda delta: (
        below(total, shots, delta),
        1 - above(shots - total, shots, delta),
    )


def _weighted_limits(
    protocol: Protocol, evidence: Evidence, question: Question, delta: float
) -> tuple[float, float]:
    spread, row_spread = score_ranges(protocol)
    shots = evidence.shots
    variance = evidence.variance * shots / max(1, shots - 1)
    looks = len(question.batch_sizes)  # the sequential rule shares δ among its looks
    margin = bounds.bernstein_margin(variance, spread, shots, delta / looks)
    margin += question.preparation_error * row_spread + protocol.slack
    return evidence.mean - margin, evidence.mean + margin
