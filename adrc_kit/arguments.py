"""Argument checks whose errors name the argument, the value given and what is accepted."""

import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_T = TypeVar("_T")


def refusal(name: str, accepted: str, value: Any) -> str:
    """Word an error on one short line, however large the value is."""
    text = repr(value) if callable(value) or hasattr(value, "__dict__") else reprlib.repr(value)
    text = " ".join(text.split())
    return f"{name} must be {accepted}, got {text if len(text) <= 100 else text[:97] + '...'}"


def finite(name: str, value: Any) -> float:
    """Return any real scalar as a finite float."""
    if type(value) is float and math.isfinite(value):  # the usual case, which should be quick
        return value
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        if value.dtype.kind in "mM":  # `item` would drop the unit
            raise TypeError(refusal(name, "a plain number, with times in seconds", value))
        if getattr(value, "mask", False):
            raise ValueError(refusal(name, "a finite number", value))
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(refusal(name, "a real number", value))
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(refusal(name, "a finite number", value))
    return number


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(refusal(name, "positive", value))
    return number


def non_negative(name: str, value: Any) -> float:
    number = finite(name, value)
    if number < 0:
        raise ValueError(refusal(name, "zero or positive", value))
    return number


def whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return an int; 2.0 and 0.07/0.01 count as whole, True does not."""
    if type(value) is int and low <= value <= (sys.maxsize if high is None else high):
        return value
    accepted = f"a whole number from {low} " + ("up" if high is None else f"to {high}")
    if isinstance(value, bool | np.bool_):
        raise TypeError(refusal(name, accepted, value))
    try:
        number = finite(name, value)
    except (TypeError, ValueError) as error:
        raise type(error)(refusal(name, accepted, value)) from None
    nearest = int(value) if number.is_integer() else round(number)
    fraction = abs(number - nearest) > 1e-12 * max(1, abs(number))
    if fraction or nearest < low or (high is not None and nearest > high):
        raise ValueError(refusal(name, accepted, value))
    return nearest


def array(name: str, value: Any, accepted: str, kinds: str = "iuf") -> NDArray[Any]:
    """Return an array of any shape, whose type has one of NumPy's kind codes."""
    try:
        values = np.asarray(value)
    except ValueError:  # ragged
        raise ValueError(refusal(name, accepted, value)) from None
    if values.dtype.kind not in kinds:
        raise TypeError(refusal(name, accepted, value))
    if np.ma.is_masked(value):  # `asarray` has dropped the mask
        place = f"[{value.mask.argmax()}]" if values.ndim == 1 else ""
        raise ValueError(f"{name}{place} must be a finite number, got a masked value")
    return values


def vector(name: str, given: Any, size: int, accepted: str) -> Floats:
    """Return `size` finite numbers from a sequence, a row or a column."""
    values = array(name, given, accepted, kinds="iufO").ravel()
    if len(values) != size:
        raise ValueError(refusal(name, accepted, given))
    return np.array([finite(f"{name}[{i}]", value) for i, value in enumerate(values)])


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise TypeError(refusal(name, "True or False", value))
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(refusal(name, " or ".join(map(repr, choices)), value))
    return str(value)


def instance(name: str, value: Any, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise TypeError(refusal(name, f"a {kind.__name__}", value))
    return value
