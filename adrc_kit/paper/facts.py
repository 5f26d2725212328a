"""Single comparisons, exact, numerical or of a figure, from which a check's evidence is made."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from .. import arguments

Curves = Mapping[str, Sequence[Any]]  # for each label, the values that its lines must draw


def flattened(value: Any) -> list[sp.Expr]:
    if isinstance(value, tuple | list | sp.Tuple | sp.MatrixBase):
        return [entry for part in value for entry in flattened(part)]
    return [sp.sympify(value, strict=True)]


def _numerator(expr: sp.Expr) -> Any:
    """Return a polynomial that is zero just when the rational function `expr` is.

    SymPy's own `cancel` looks for common factors, which takes minutes on the third-order laws.
    Here a denominator stays a tally of its factors, and the sum of two needs no search.
    """
    ring = sp.ring(sorted(expr.free_symbols, key=str), sp.QQ)[0]

    def product(factors: Counter[Any]) -> Any:
        return math.prod((base**power for base, power in factors.items()), start=ring.one)

    @cache
    def split(term: sp.Expr) -> tuple[Any, Counter[Any]]:
        if term.is_Add:
            parts, common = list(map(split, term.args)), Counter[Any]()
            for _, denominator in parts:
                common |= denominator
            terms = (numerator * product(common - denominator) for numerator, denominator in parts)
            return sum(terms), common
        if term.is_Mul:
            numerators, denominators = zip(*map(split, term.args), strict=True)
            return math.prod(numerators), sum(denominators, Counter[Any]())
        if term.is_Pow and term.exp.is_Integer:
            (numerator, denominator), power = split(term.base), abs(int(term.exp))
            if term.exp < 0:
                if not numerator:
                    raise ZeroDivisionError
                numerator, denominator = (
                    product(denominator).quo_ground(numerator.LC),
                    Counter([numerator.monic()]),
                )
            return numerator**power, Counter({base: n * power for base, n in denominator.items()})
        return ring.from_expr(term), Counter()

    return split(expr)[0]


def is_zero(expr: sp.Expr) -> bool:
    """Decide for all values of the symbols. A float or an infinity proves nothing."""
    if expr.has(sp.Float, sp.nan, sp.zoo, sp.oo, -sp.oo):
        return False
    if not expr.is_commutative:  # a ring of polynomials would take A·B for B·A
        return bool(sp.expand(expr) == 0)
    try:
        return not _numerator(expr)
    except ZeroDivisionError:
        return False
    except ValueError:  # not a rational function, as with exp(-ωT)
        return bool(sp.simplify(expr) == 0)


def same(left: Any, right: Any) -> bool:
    """Tell whether two expressions, matrices or tuples of them are exactly equal."""
    left, right = flattened(left), flattened(right)
    return 0 < len(left) == len(right) and all(
        is_zero(a - b) for a, b in zip(left, right, strict=True)
    )


class CheckError(AssertionError):
    """A comparison with the paper, or a stated fact, does not hold."""


class Fact(NamedTuple):
    holds: bool
    text: str
    exact: bool = False

    def __bool__(self) -> bool:
        return bool(self.holds)


def as_text(facts: Sequence[Fact]) -> str:
    for fact in facts:
        arguments.instance("each fact, as made by below, above, equal or holds,", fact, Fact)
    return "; ".join(("" if fact else "NOT TRUE: ") + fact.text for fact in facts)


def equal(what: str, left: Any, right: Any) -> Fact:
    """State that two SymPy expressions, matrices or lists of them are exactly equal."""
    if left is right and isinstance(left, list | sp.MutableDenseMatrix):  # others may be cached
        return Fact(True, f"{what}: compared with itself, which shows nothing")
    return Fact(same(left, right), f"{what}: exact", exact=True)


def _largest(values: Any) -> float:
    if isinstance(values, list | tuple):  # a run that diverged is shorter than the others
        return float(np.max([_largest(part) for part in values]))
    return float(np.max(np.abs(np.asarray(values, dtype=complex))))


def below(what: str, values: Any, bound: float, why: str = "") -> Fact:
    """State that a number, or the largest entry of an array, is below `bound` in size.

    `why` says where the bound comes from.
    """
    size, reason = _largest(values), f", {why}" if why else ""
    if size < bound <= 1e-6:  # the digits of a rounding error differ between machines
        return Fact(True, f"{what}: below {bound:g}{reason}")
    return Fact(size < bound, f"{what}: {size:.3g} (must be below {bound:g}{reason})")


def above(what: str, values: Any, bound: float, why: str = "") -> Fact:
    """State that a number, or the largest entry of an array, is above `bound` in size.

    `why` says where the bound comes from.
    """
    size, reason = _largest(values), f", {why}" if why else ""
    return Fact(size > bound, f"{what}: {size:.4g} (must be above {bound:g}{reason})")


def holds(what: str, condition: Any) -> Fact:
    """State that a condition is true."""
    return Fact(bool(condition), what)


def of_figure(id: str, figure: Any, curves: Curves | None) -> list[Fact]:
    """Compare a figure with what the verdict is about: its number, its labels and its data."""
    faults = []
    for text in figure.texts:
        if (title := re.match(r"Fig\. (\d+)\.", text.get_text())) and id != f"fig-{title[1]}":
            faults.append(f"the picture is titled as {id}, and not as Fig. {title[1]}")
    for panel in getattr(figure, "panels", ()):  # which only a diagram has
        for name in panel.misplaced_labels():
            faults.append(f"the label {name} stands at a wire that carries {name}")
    return [Fact(False, fault) for fault in faults] + (_of_curves(figure, curves) if curves else [])


def _of_curves(figure: Any, curves: Curves) -> list[Fact]:
    colours, drawn = defaultdict(set), defaultdict(list)
    for line in (line for axes in figure.axes for line in axes.lines):
        colours[line.get_label()].add(line.get_color())
        drawn[line.get_label()].append(line.get_ydata())
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    miscoloured = [
        Fact(False, f"the legend's entry {text.get_text()} has the colour of its curves")
        for legend in legends
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        if handle in legend.get_lines() and colours[text.get_text()] != {handle.get_color()}
    ]
    agree = all(
        len(drawn[label]) == len(wanted) and all(map(np.array_equal, drawn[label], wanted))
        for label, wanted in curves.items()
    )
    return [*miscoloured, Fact(agree, "the picture's curves are the data that were checked")]
