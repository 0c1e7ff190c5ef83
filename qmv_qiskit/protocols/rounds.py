"""The rounds that a run sends."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Rounds:
    """Distinct rows of a protocol, and how often each was drawn.

    A row is named by a test number and some digits, whose meaning is the protocol's.
    """

    tests: np.ndarray
    digits: np.ndarray
    counts: np.ndarray

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def take(self, rows: np.ndarray | slice) -> "Rounds":
        return Rounds(self.tests[rows], self.digits[rows], self.counts[rows])


def merge_equal(
    numbers: np.ndarray, digits: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort entries by their number and their row of byte digits, and add up equal ones."""
    packed = np.packbits(digits, axis=1) if digits.max(initial=0) < 2 else digits
    heads = numbers.astype(">u4").view(np.uint8).reshape(-1, 4)
    keys = np.ascontiguousarray(np.hstack([heads, packed]))
    if keys.shape[1] <= 8:  # integers sort several times faster than byte strings
        flat = np.pad(keys, ((0, 0), (0, 8 - keys.shape[1]))).view(">u8").astype(np.uint64)
    else:
        flat = keys.view(f"V{keys.shape[1]}")
    _, first, group = np.unique(flat.ravel(), return_index=True, return_inverse=True)
    totals = np.bincount(group, weights=counts, minlength=len(first)).astype(np.int64)
    return numbers[first], digits[first], totals


def chunks(length: int, width: int) -> list[slice]:
    """Slices of `length` rows, each small enough for temporaries of `width` numbers a row."""
    step = max(1, 2**21 // max(1, width))
    return [slice(start, start + step) for start in range(0, length, step)]
