"""Read an answer in whatever form it comes, and compare its numbers with the right ones."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
import sympy as sp

from ..design.designs import Design
from ..simulation.simulate import simulate
from .self_check import WrongAnswerError, attempted, require

_T = TypeVar("_T")
_SAME_NUMBER = 1e-8  # the same arithmetic in another order differs by far less


def listed(words: Iterable[str]) -> str:
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def written(value: Any, digits: int) -> str:
    """Write a number or an array with so many significant digits: 1220, and not 1.22e+03."""
    if np.ndim(value):
        return f"[{', '.join(written(entry, digits) for entry in value)}]"
    number = complex(value)
    if abs(number.imag) > 10**-digits * abs(number):
        return f"{number:.{digits}g}"
    rounded = float(f"{number.real:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g}"


def told_apart(first: Any, second: Any, digits: int = 4) -> tuple[str, str]:
    """Write two numbers or arrays with at least `digits` digits, and enough to look different."""
    while written(first, digits) == written(second, digits) and digits < 17:
        digits += 1
    return written(first, digits), written(second, digits)


def _is_name(side: Any) -> bool:
    if isinstance(side, sp.MatrixBase):
        return all(entry.is_Symbol for entry in side)
    return isinstance(side, sp.Symbol | sp.MatrixSymbol)


def _equation_pairs(equation: sp.Equality) -> list[tuple[Any, Any]]:
    """Read "name = value" or "value = name". An equation of matrices is read entry by entry."""
    name, value = equation.args
    if _is_name(value) and not _is_name(name):
        name, value = value, name
    values = [entry for _, entry in _pairs(value)]
    names = list(name) if isinstance(name, sp.MatrixBase | sp.Tuple) else [name]
    if len(names) != len(values):
        names = [None] * len(values)
    return list(zip(names, values, strict=True))


def _pairs(answer: Any) -> list[tuple[Any, Any]]:
    """Flatten to (key, value), where the key is None unless a dict or an equation gave one."""
    require(not isinstance(answer, str | bytes), f"Hand in {answer!r} without the quotes.")
    if answer is sp.true or answer is sp.false:
        raise WrongAnswerError(
            f"SymPy has reduced your equation to {answer}. Hand in its right-hand side alone."
        )
    if isinstance(answer, sp.Equality):
        return _equation_pairs(answer)
    if isinstance(answer, Mapping | sp.Dict):
        groups = [(key, _pairs(value)) for key, value in answer.items()]
        return [(key if len(g) == 1 else None, value) for key, g in groups for _, value in g]
    if isinstance(answer, sp.And):
        answer = set(answer.args)
    elif isinstance(answer, sp.MatrixExpr):  # such as a product that is not multiplied out
        answer = answer.as_explicit()
    elif isinstance(answer, np.ndarray):
        answer = answer.tolist()
    if not isinstance(answer, Iterable | sp.MatrixBase | sp.Tuple):
        return [(None, answer)]
    parts = list(answer)
    pairs = [pair for part in parts for pair in _pairs(part)]
    if isinstance(answer, set | frozenset | sp.Set) and len(parts) > 1:
        require(
            all(key is not None for key, _ in pairs),
            "A set has no order. Hand in a list, a tuple or a dict.",
        )
    return pairs


def _plain(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def entries(answer: Any, names: Sequence[str] = ()) -> list[Any]:
    """Return an answer's entries as a flat list, with None for one of `names` that a dict lacks.

    A dict goes by its keys if they are among `names` or numbered like l_1, l_2. Other keys are
    the student's own labels, and then the order counts.
    """
    pairs = _pairs(answer)
    keyed = {_plain(key): value for key, value in pairs if key is not None}
    if pairs and len(keyed) == len(pairs):
        if set(keyed) <= set(map(_plain, names)):
            return [keyed.get(_plain(name)) for name in names]
        if len({key.rstrip("0123456789") for key in keyed}) == 1:
            return [keyed[key] for key in sorted(keyed, key=lambda key: (len(key), key))]
    return [value for _, value in pairs]


def numbers(answer: Any, count: int | Sequence[str] | None = None) -> Any:
    """Return an answer as a flat array of floats. `count` may be the entries' names."""
    names = count if isinstance(count, Sequence) else ()
    parts, size = attempted(entries(answer, names)), len(names) or count
    require(size in (None, len(parts)), f"Expected {size} number(s), and got {len(parts)}.")
    values = []
    for part in parts:
        try:
            value = complex(part)
        except TypeError:
            raise WrongAnswerError(f"Expected a number, and got {part}.") from None
        # Placing a complex pair can leave an imaginary part of rounding's size.
        require(not abs(value.imag) > 1e-9 * abs(value), f"Expected a real number, not {value:g}.")
        values.append(value.real)
    return np.array(values)


def require_kind(answer: Any, kind: type[_T]) -> _T:
    message = f"Hand in a {kind.__name__}, not a {type(answer).__name__}."
    require(isinstance(attempted(answer), kind), message)
    return cast(_T, answer)


def require_design(answer: Any, dt: float) -> Design:
    design = require_kind(answer, Design)
    right, yours = told_apart(dt, design.dt)
    require(math.isclose(design.dt, dt), f"The sampling interval must be {right} s, not {yours} s.")
    return design


def _first_off(found: Any, wanted: Any) -> int | None:
    off = ~(np.abs(found - wanted) <= _SAME_NUMBER * max(1, np.abs(wanted).max()))
    return int(off.argmax()) if off.any() else None


def require_numbers(
    found: Any, wanted: Any, case: str, names: Sequence[str] = (), advice: str = ""
) -> None:
    """Require the `wanted` number or numbers, and name the first one that differs."""
    right = np.ravel(wanted).astype(float)
    yours = numbers(found, names or len(right))
    if (k := _first_off(yours, right)) is not None:
        where = f" for {names[k]}" if names else f" at sample {k}" if np.ndim(wanted) else ""
        message = f"{case}: yours gives {yours[k]:.9g}{where}, where {right[k]:.9g} is right."
        raise WrongAnswerError(f"{message} {advice}".rstrip())


def likely_slip(found: Any, slips: Mapping[str, Any], rtol: float, otherwise: str = "") -> str:
    """Return the advice for the first slip that gives `found`. `slips` maps advice to results."""
    matching = (advice for advice, wrong in slips.items() if np.allclose(found, wrong, rtol))
    return next(matching, otherwise)


def require_same_controller(
    theirs: Any, ours: Any, plant: Any, case: str, first_sample_advice: str = ""
) -> None:
    """Feed a student's controller what ours saw in a loop with a set-point step and a load.

    `first_sample_advice` is added to the message if the very first output is wrong.
    """
    t_end, d = 200 * ours.dt, ours.design
    run = simulate(plant, ours, t_end, lambda t: 1 - 1.5 * (t > t_end / 2), lambda t: t > t_end / 3)
    step, inputs = attempted(theirs).step, zip(run.r.tolist(), run.y.tolist(), strict=True)
    found = np.array([numbers(step(r, y), 1)[0] for r, y in inputs])
    if (k := _first_off(found, run.u_lim)) is None:
        return
    earlier = [
        f"at sample {i}, r = {run.r[i]:g} and y = {run.y[i]:g} gave {run.u_lim[i]:g}"
        for i in range(max(0, k - 3), k)
    ]
    ending = f"Until then yours is right: {'; '.join(earlier)}." if k else first_sample_advice
    message = (
        f"{case}: at sample {k}, with r = {run.r[k]:g} and y = {run.y[k]:g}, yours gives "
        f"{found[k]:.9g}, where {run.u_lim[k]:.9g} is right. The tuning is b0 = {d.b0:g}, "
        f"w_cl = {d.w_cl:g}, k_eso = {d.k_eso:g}, dt = {d.dt:g}, and the run starts from rest."
    )
    raise WrongAnswerError(f"{message} {ending}".rstrip())
