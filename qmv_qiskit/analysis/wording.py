"""Figures as text. A printed bound is rounded outwards, so that it is still a bound."""

import math
from decimal import Decimal
from fractions import Fraction


def percent(fraction: float) -> str:
    """With every digit that was given, so that a confidence is never rounded up."""
    return f"{Decimal(str(fraction)).scaleb(2):f}%"


def beta_text(beta: float) -> str:
    """β as a fraction where it is a simple one.

    >>> beta_text(5 / 9), beta_text(0.123456789)
    ('β = 5/9', 'β = 0.1235')
    """
    simple = Fraction(beta).limit_denominator(300)
    return f"β = {simple}" if abs(simple - beta) < 1e-12 else f"β = {beta:.4f}"


def rounded_down(bound: float, places: int = 4) -> str:
    """A lower bound.

    >>> rounded_down(0.89999), rounded_up(0.90001)
    ('0.8999', '0.9001')
    """
    return f"{math.floor(bound * 10**places) / 10**places:.{places}f}"


def rounded_up(bound: float, places: int = 4) -> str:
    """An upper bound."""
    return f"{math.ceil(bound * 10**places) / 10**places:.{places}f}"


def interval_text(interval: tuple[float, float], places: int = 4) -> str:
    return f"{rounded_down(interval[0], places)} to {rounded_up(interval[1], places)}"


def places_for(lower_bound: float) -> int:
    """Enough decimals to show two digits of 1 − `lower_bound`."""
    return max(4, 1 - math.floor(math.log10(max(1 - lower_bound, 1e-9))))


def qubits_text(qubits: tuple[int, ...]) -> str:
    shown = [*map(str, qubits)]
    if len(shown) > 12:
        return f"{len(shown)} qubits ({', '.join(shown[:6])}, …, {shown[-1]})"
    return f"qubit{'s' * (len(shown) > 1)} {', '.join(shown)}"
