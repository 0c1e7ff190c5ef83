"""Choose the physical qubits for a circuit from the device's calibration."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..errors import InputError
from .chip import Chip, Pair

_BEAM = 1_000
_SWAP_PENALTY = 0.05


def place(
    chip: Chip, width: int, gates: Counter[Pair], given: Sequence[int] = ()
) -> tuple[int, ...]:
    """A physical qubit for each of `width` qubits, starting with those `given`.

    `gates` counts the two-qubit gates on each ordered pair. Qubits are added one at a time,
    keeping the cheapest partial placements; a pair that is not coupled pays for its swaps.
    """
    if chip.size is not None and width > chip.size:
        raise InputError(f"The circuit needs {width} qubits, and {chip.name} has {chip.size}.")
    chip.check_exist(given)
    if not chip.wired:
        spare = [qubit for qubit in range(width) if qubit not in given]
        return (*given, *spare)[:width]
    for first, second in gates:
        if max(first, second) < len(given):
            chip.check_alive(given[first], given[second])
    if len(given) == width:
        return tuple(given)
    links = _link_costs(chip)
    order = _growth_order(width, gates, len(given))
    beam, costs = np.array([given], dtype=np.int64), np.zeros(1)
    for step, qubit in enumerate(order[len(given) :], len(given)):
        totals = costs[:, None] + chip.qubit_costs
        for position, other in enumerate(order[:step]):
            if count := gates[other, qubit]:
                totals = totals + count * links[beam[:, position]]
            if count := gates[qubit, other]:
                totals = totals + count * links.T[beam[:, position]]
        np.put_along_axis(totals, beam, np.inf, axis=1)
        best = np.argsort(totals, axis=None, kind="stable")[:_BEAM]
        best = best[np.isfinite(totals.flat[best])]
        if not len(best):
            raise InputError(
                f"{chip.name} has no {width} qubits joined by working couplers: "
                f"{len(chip.dead)} of its {len(chip.dead) + len(chip.live)} couplers are dead."
            )
        parents, chosen = np.divmod(best, totals.shape[1])
        beam, costs = np.column_stack([beam[parents], chosen]), totals.flat[best]
    return tuple(beam[0][np.argsort(order)].tolist())


def region(chip: Chip, qubits: Sequence[int], gates: Counter[Pair]) -> tuple[int, ...]:
    """`qubits`, and then the others that routing needs to join the pairs in `gates`."""
    members = list(qubits)
    pairs = [(qubits[first], qubits[second]) for first, second in gates]
    if not chip.wired or all((min(pair), max(pair)) in chip.live for pair in pairs):
        return tuple(members)
    _, previous = _paths(chip)
    for start, end in pairs:
        if previous[start, end] < 0:
            raise InputError(
                f"No path of working couplers joins qubits {start} and {end} of {chip.name}. "
                f"Working neighbours of {start}: {chip.neighbours(start) or 'none'}."
            )
        while (end := int(previous[start, end])) != start:
            if end not in members:
                members.append(end)
    return tuple(members)


@lru_cache(maxsize=4)
def _paths(chip: Chip) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse.csgraph import shortest_path

    return shortest_path(chip.coupler_costs + _SWAP_PENALTY / 3, return_predecessors=True)


def _link_costs(chip: Chip) -> np.ndarray:
    """The cost of one gate between any two qubits: a swap is three gates."""
    return np.where(np.isfinite(chip.coupler_costs), chip.coupler_costs, 3 * _paths(chip)[0])


def _growth_order(width: int, gates: Counter[Pair], fixed: int) -> list[int]:
    """The fixed qubits, and then a depth-first walk that starts from an end where there is one."""
    partners: list[set[int]] = [set() for _ in range(width)]
    for first, second in gates:
        partners[first].add(second)
        partners[second].add(first)
    order = dict.fromkeys(range(fixed))
    stack = sorted(range(width), key=lambda qubit: (-len(partners[qubit]), -qubit))
    stack += [partner for qubit in order for partner in sorted(partners[qubit])]
    while stack:
        if (qubit := stack.pop()) not in order:
            order[qubit] = None
            stack += sorted(partners[qubit], reverse=True)
    return list(order)
