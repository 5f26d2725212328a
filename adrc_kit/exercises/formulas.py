"""Compare a student's formulas with the right ones, and say how they differ."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..paper.facts import is_zero
from ..paper.symbols import z
from .answers import entries, listed, told_apart
from .self_check import WrongAnswerError, attempted, is_stub, require

# Relative differences between a student's formula and the right one.
_FLOAT_ERROR = 1e-12  # what Python's own floats cause, as in 11 / 6
_THREE_DIGITS = 5e-3  # what rounding a constant to three digits can cause
_TWO_DIGITS = 0.02  # up to here, rounding is a likelier cause than wrong algebra


def _exact(part: Any, allowed: Sequence[sp.Symbol]) -> sp.Expr:
    """Return an entry evaluated, with 0.5 read as 1/2, and its symbols matched by name."""
    try:
        expr = part.as_expr() if isinstance(part, sp.Poly) else sp.sympify(part, strict=True)
    except sp.SympifyError:
        expr = None
    require(isinstance(expr, sp.Expr), f"Expected an expression, not a {type(part).__name__}.")
    expr = expr.doit()
    by_name = {symbol.name: symbol for symbol in allowed}
    unknown = sorted(symbol.name for symbol in expr.free_symbols if symbol.name not in by_name)
    require(
        not unknown,
        f"The answer should depend on {', '.join(by_name) or 'no symbol'} only, "
        f"but it contains {', '.join(unknown)}.",
    )
    renamed = {symbol: by_name[symbol.name] for symbol in expr.free_symbols}
    return sp.nsimplify(expr.xreplace(renamed), rational=True)


def expressions(
    answer: Any, count: int | Sequence[str], *allowed: sp.Symbol, partly: bool = False
) -> list[Any]:
    """Return a symbolic answer as a list. `count` may be the entries' names, for a dict's keys.

    With `partly`, an entry that is still missing comes back as None.
    """
    names = count if isinstance(count, Sequence) else ()
    parts, size = entries(answer, names), len(names) or count
    require(len(parts) == size, f"Expected {size} expression(s), and got {len(parts)}.")
    parts = parts if partly else attempted(parts)
    return [None if is_stub(part) else _exact(part, allowed) for part in parts]


class _Comparison(NamedTuple):
    setting: str  # the symbols' values, in words
    yours: complex
    right: complex
    gap: float  # relative to the right value


def _compare(found: sp.Expr, wanted: sp.Expr, example: Mapping[Any, float]) -> list[_Comparison]:
    """Evaluate both formulas at the example, and at four points well away from it."""
    factors = np.random.default_rng(0).uniform(0.3, 1.0, (4, len(example)))
    comparisons = []
    for row in [np.ones(len(example)), *factors]:
        values = [float(f"{value:.2g}") for value in row * list(example.values())]
        point = dict(zip(example, map(sp.Float, values), strict=True))
        setting = ", ".join(f"{symbol} = {float(value):g}" for symbol, value in point.items())
        yours, right = (complex(expr.xreplace(point)) for expr in (found, wanted))
        gap = abs(yours - right) / (abs(right) or 1e-300)
        comparisons.append(_Comparison(setting, yours, right, gap))
    return comparisons


def counterexample(found: sp.Expr, wanted: sp.Expr, example: Mapping[Any, float]) -> _Comparison:
    """Return the example if the formulas differ visibly there, and else where they differ most."""
    cases = _compare(found, wanted, example)
    return max(cases, key=lambda case: case.gap) if cases[0].gap < _THREE_DIGITS else cases[0]


def mismatch(
    found: sp.Expr, wanted: sp.Expr, example: Mapping[Any, float], what: str, rounded: bool = False
) -> str:
    """Say how a formula differs from the right one, or return "". `rounded` allows 0.5 %.

    The message gives values at a point, so that it does not give the formula away.
    """
    if is_zero(found - wanted):
        return ""
    gap = np.max([case.gap for case in _compare(found, wanted, example)])
    if gap < (_THREE_DIGITS if rounded else _FLOAT_ERROR):
        return ""
    if gap < _TWO_DIGITS:
        return (
            f"Your formula for {what} is off by only {100 * gap:.2g} %, as if a number were "
            "rounded. Exact numbers are wanted: write sp.Rational(2, 3), and not 0.667."
        )
    case = counterexample(found, wanted, example)
    right, yours = told_apart(case.right, case.yours)
    given = yours if np.isfinite(case.yours) else "no finite value"
    message = f"For {case.setting}, {what} is {right}; your formula gives {given}."
    if is_zero(found + wanted):
        message += " Only the sign is off."
    if lacking := sorted(map(str, sp.cancel(wanted).free_symbols - found.free_symbols)):
        names = listed(lacking)
        message += f" Your formula for {what} lacks {names}, on which the right one depends."
        # Wrong algebra can lose a symbol too, but only putting a value in leaves long numbers.
        if any(max(abs(number.p), number.q) > 12 for number in found.atoms(sp.Rational)):
            message += " Keep the symbols, and put no numbers in for them."
    return message


def require_equal(found: sp.Expr, wanted: sp.Expr, example: Mapping[Any, float], what: str) -> None:
    if fault := mismatch(found, wanted, example, what):
        raise WrongAnswerError(fault)


def require_parts(names: Iterable[str], found: list[Any], fault: Callable[[str, Any], str]) -> None:
    """Say which parts of an answer are right, which are missing, and what `fault` finds."""
    right, remarks = [], []
    for name, part in zip(names, found, strict=True):
        if remark := f"{name} is still missing." if part is None else fault(name, part):
            remarks.append(remark)
        else:
            right.append(name)
    praise = [f"{listed(right)} {'are' if right[1:] else 'is'} right."] if right else []
    require(not remarks, " ".join(praise + remarks))


def require_formulas(
    answer: Any,
    wanted: Mapping[str, sp.Expr],
    example: Mapping[Any, float],
    slips: Mapping[sp.Expr, str] | None = None,
    rounded: bool = False,
) -> None:
    """Require the `wanted` formulas. `example` has a value for each symbol that they may hold.

    `slips` maps each likely wrong form of the first formula to its advice.
    """
    found = expressions(answer, list(wanted), *example, partly=True)
    for slip, advice in (slips or {}).items():
        require(found[0] is None or not is_zero(found[0] - slip), advice)

    def fault(name: str, yours: sp.Expr) -> str:
        same_as = [other for other, formula in wanted.items() if is_zero(yours - formula)]
        if same_as and name not in same_as:
            return f"What you give as {name} is {same_as[0]}."
        return mismatch(yours, wanted[name], example, name, rounded)

    require_parts(wanted, found, fault)


def gains_that_place(matrix: sp.Matrix, gains: Any, poles: Sequence[Any]) -> dict[str, sp.Expr]:
    """Solve for the `gains` in a matrix that make these `poles` its eigenvalues."""
    difference = sp.expand(matrix).charpoly(z).as_expr() - sp.prod(z - pole for pole in poles)
    (solution,) = sp.linsolve(sp.Poly(difference, z).coeffs(), list(gains))
    return {gain.name: value for gain, value in zip(gains, solution, strict=True)}
