"""Exact linear algebra on NumPy arrays of fractions, which NumPy's own solvers do not take."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Exact = NDArray[Any]


def exact(values: Any) -> Exact:
    """Return the fractions that these floats or integers stand for."""
    array = np.asarray(values)
    return np.array([Fraction(value) for value in array.ravel().tolist()]).reshape(array.shape)


def identity(size: int) -> Exact:
    return exact(np.eye(size, dtype=int))


def solve(matrix: Exact, right: Exact) -> Exact:
    """Solve ``matrix @ x = right`` for a matrix x; ZeroDivisionError if there is no single one."""
    size = len(matrix)
    rows = np.hstack([matrix, right])
    for i in range(size):
        pivot = next((j for j in range(i, size) if rows[j, i]), i)
        rows[[i, pivot]] = rows[[pivot, i]]
        rows[i] = rows[i] / rows[i, i]
        for j in range(size):
            if j != i and rows[j, i]:
                rows[j] = rows[j] - rows[j, i] * rows[i]
    return rows[:, size:]


def is_stable(coefficients: Iterable[float]) -> bool:
    """Tell whether all roots lie inside the unit circle, by the Schur-Cohn recursion.

    A root finder cannot tell at fast sampling, where the roots crowd around z = 1.
    """
    a = [Fraction(c) for c in coefficients]
    while len(a) > 1:
        if abs(a[-1]) >= abs(a[0]):
            return False
        reflection = a[-1] / a[0]
        a = [c - reflection * mirrored for c, mirrored in zip(a[:-1], a[:0:-1], strict=True)]
    return True
