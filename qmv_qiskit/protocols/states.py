"""The states of one party, and products of them."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from ..errors import InputError

_QUBIT_NAMES = ("Z+", "Z-", "X+", "X-", "Y+", "Y-")
_SPELLINGS = ("0 z+ zp", "1 z- zm", "+ x+ xp", "- x- xm", "r +i y+ yp", "l -i y- ym")
_STATE_OF_NAME = {name: state for state, names in enumerate(_SPELLINGS) for name in names.split()}


@cache
def unbiased_states(d: int) -> np.ndarray:
    """The d + 1 mutually unbiased bases; row b·d + l is level l of basis b.

    Basis 0 belongs to Z, and basis 1 + s to W(1, s): for qubits, X and then Y. Level l has the
    eigenvalue ωˡ.
    """
    slope, level, j = np.ogrid[:d, :d, :d]
    half = 0.5 if d == 2 else (d + 1) // 2
    tilted = np.exp(2j * np.pi / d * ((half * slope * j**2 - level * j) % d)) / np.sqrt(d)
    states = np.vstack([np.eye(d), tilted.reshape(-1, d)])
    states.flags.writeable = False
    return states


def product_state(states: Sequence[np.ndarray]) -> np.ndarray:
    """The joint vector of one state for each party, party 0 first, in Qiskit's order."""
    return reduce(np.kron, reversed(states))


def product_states(alphabet: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The joint vector of each row of `inputs`, which index `alphabet` party by party."""
    vectors = np.ones((len(inputs), 1), dtype=complex)
    for column in inputs.T:
        vectors = (alphabet[column][:, :, None] * vectors[:, None, :]).reshape(len(inputs), -1)
    return vectors


def nearest_factors(vector: np.ndarray, d: int) -> tuple[np.ndarray, ...]:
    """The leading eigenvector of each party's reduced state, party 0 first."""
    parties = round(np.log(len(vector)) / np.log(d))
    tensor = vector.reshape([d] * parties).T
    return tuple(
        np.linalg.svd(np.moveaxis(tensor, party, 0).reshape(d, -1), full_matrices=False)[0][:, 0]
        for party in range(parties)
    )


def local_factors(vector: np.ndarray, d: int) -> tuple[np.ndarray, ...] | None:
    """One state for each party, party 0 first, if `vector` is their product; else None."""
    factors = nearest_factors(vector, d)
    overlap = abs(np.vdot(product_state(factors), vector)) ** 2
    return factors if overlap > (1 - 1e-13) * np.vdot(vector, vector).real else None


def named_state(name: str) -> int:
    """The row of `unbiased_states(2)` that a name stands for, in upper or lower case.

    >>> [named_state(name) for name in ("0", "Zm", "+", "x-", "+i", "L")]
    [0, 1, 2, 3, 4, 5]
    """
    state = _STATE_OF_NAME.get(str(name).strip().lower().replace("−", "-"))
    if state is None:
        raise InputError(
            f"{name!r:.40} names no qubit state. Use 0, 1, +, -, r (or +i) and l (or -i), "
            "or an axis and a sign, such as Z+ or Xm."
        )
    return state


def from_bloch(direction: Sequence[float] | np.ndarray) -> np.ndarray:
    """The qubit state whose Bloch vector points along `direction`."""
    x, y, z = direction
    polar = np.arctan2(np.hypot(x, y), z)
    return np.array([np.cos(polar / 2), np.exp(1j * np.arctan2(y, x)) * np.sin(polar / 2)])


def bloch_angles(state: np.ndarray) -> tuple[float, float]:
    """The polar and azimuthal angles of a qubit state, in radians."""
    polar = 2 * np.arctan2(abs(state[1]), abs(state[0]))
    coherence = state[1] * np.conj(state[0])
    return float(polar), float(np.angle(coherence)) if abs(coherence) > 1e-14 else 0.0


def state_name(state: np.ndarray) -> str:
    """A short name for people: `X+`, Bloch angles, or a qudit's basis and level.

    >>> state_name(np.array([1, -1j]) / np.sqrt(2)), state_name(np.array([0.8, 0.6]))
    ('Y-', '(1.287, 0.000)')
    """
    d = len(state)
    overlaps = np.abs(unbiased_states(d).conj() @ state) ** 2
    if overlaps.max() > 1 - 1e-12:
        basis, level = divmod(int(overlaps.argmax()), d)
        return _QUBIT_NAMES[2 * basis + level] if d == 2 else f"{basis_name(basis, d)}:{level}"
    if d == 2:
        return "({:.3f}, {:.3f})".format(*(round(angle, 3) + 0.0 for angle in bloch_angles(state)))
    return np.array2string(state, precision=3, separator=",", suppress_small=True)


def basis_name(basis: int, d: int) -> str:
    """The operator whose eigenstates are this one of the mutually unbiased bases."""
    if d == 2:
        return "ZXY"[basis]
    return ("Z", "X", "XZ")[basis] if basis < 3 else f"XZ^{basis - 1}"
