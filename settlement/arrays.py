"""Exact sums over packed integers, which overflow silently if left to NumPy."""

import numpy as np

_LIMIT = 2**63


def _largest(values: np.ndarray) -> int:
    return max(int(values.max()), -int(values.min())) if len(values) else 0


def exact_sum(values: np.ndarray) -> int:
    if values.itemsize <= 4 or _largest(values) * len(values) < _LIMIT:
        return int(values.sum(dtype=np.int64))
    return sum(values.tolist())


def exact_dot(left: np.ndarray, right: np.ndarray) -> int:
    left, right = left.astype(np.int64, copy=False), right.astype(np.int64, copy=False)
    largest = _largest(left) * _largest(right)
    if largest * len(left) < _LIMIT:
        return int(left @ right)
    if largest < _LIMIT:
        products = left * right
        return (int((products >> 32).sum()) << 32) + int((products & 0xFFFFFFFF).sum())
    return sum(a * b for a, b in zip(left.tolist(), right.tolist(), strict=True))


def stretches(flags: np.ndarray) -> list[tuple[int, int]]:
    """The half-open index ranges over which `flags` is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
