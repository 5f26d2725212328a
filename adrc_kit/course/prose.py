"""Hold the numbers and numbered formulas in a notebook's Markdown to what the notebook computes.

A Markdown cell accounts for them in a comment, which no reader sees and no student's kernel runs:

    <!-- check
    40.6 = new.k[0]
    given 100, 20
    -->

docs/contributing.md describes the lines that it may hold.
"""

from __future__ import annotations

import ast
import copy
import math
import re
import zlib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from adrc_kit.paper import notation, preprint
from adrc_kit.paper.facts import flattened
from adrc_kit.paper.inventory import INVENTORY

if TYPE_CHECKING:  # each kernel imports this module, and these would cost it a second
    from nbformat import NotebookNode

    from adrc_kit.course.runner import Run

ABOUT = 0.1  # "about 30" may be off by this share, as a number rounded to one or two digits is
_PRIME = 9973  # a denominator so large that two different formulas are not equal by chance

_COMMENT = re.compile(r"<!-- check\b(.*?)-->", re.DOTALL)
_NUMERAL = r"-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e-?\d+)?"
_TIE = re.compile(rf"({_NUMERAL}) *([=~<>]) *([^#]+)(?:#.*)?")
_GIVEN = re.compile(r"given:? +(-?\d[^#]*)(?:#.*)?")
_AGREES = re.compile(r"""agrees\(\s*r?(["'])(.+?)\1""")
_MATH = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_EQUATION_NUMBER = re.compile(r"\\q?quad\s*\((\d[\d.]*[a-z]?)\)|\\tag\{(.+?)\}")
_POWER_OF_TEN = re.compile(r"(?:(\d[\d.]*)\s*\\(?:cdot|times)\s*)?(?<!\d)10\^\{?(-?\d+)\}?")
_PART = "chapter|section|sect|figure|fig|table|exercise|solution|stage"
_LABEL = r"\[?\d+(?:\.\d+)?(?:[a-d](?:–[a-d])?)?(?:\]\([^)]*\))?"  # which may be a link
# What holds digits but no quantity.
_NO_QUANTITY = re.compile(
    r"```.*?```|`[^`]*`"  # code
    r"|\[\d+\. [^\]]*\]\([^)]*\)|\]\([^)]*\)|\bdoi:[\w./-]+|\barXiv:[\d.]+"  # links and sources
    r"|<!--.*?-->|</?[a-z][^<>$]*>|&#?\w+;"  # HTML
    rf"|\b(?i:{_PART})s\.?\s+{_LABEL}(?:(?:,| and| to| or|–) ?{_LABEL})*"  # "Figs. 4 and 5"
    rf"|\b(?i:{_PART})\.?\s+{_LABEL}"
    r"|^#+ +\d[\d.]* |^\d+\. |^\*\*\d+\.\d+ ",  # the number of a heading, a list item, an exercise
    re.DOTALL | re.MULTILINE,
)
_INDEX = re.compile(r"[_^](?:\d|\{[^{}.]*\})|\\(?:mathrm|hspace)\{[^{}]*\}|\\\\\[.*?\]")
_ALGEBRA = {"0", "1", "-1", "2", "-2"}  # in a formula, these need no account
# The words before a number that make it a bound, by the relation that must then tie it.
_BOUNDS = {"<": "more than|at least|above", ">": "less than|fewer than|at most|below"}
_NEGATION = re.compile(r"\b(?:no|not|never|none|nothing|neither|nor|cannot|without)\b", re.I)
_SCALED = re.compile(r"(1e3|1000|1e6) \*")  # from an SI unit to one with a prefix
_PREFIXES = {"1e3": "m", "1000": "m", "1e6": "µ"}
_UNIT = r"\s([kmµn]?)(?:s|m|V|A|H|F|N|rad)\b"


class ProseError(AssertionError):
    """The text of a notebook says something other than its code computes."""


class _Statement(NamedTuple):
    latex: str
    number: str  # of the equation that it belongs to, if that has one

    def is_named_by(self, start: str) -> bool:
        return start == f"({self.number})" or self.latex.startswith(start)


# What a cell says


def _text(source: str) -> str:
    return _NO_QUANTITY.sub(" ", source).replace("−", "-")


def _statements(source: str) -> Iterator[_Statement]:
    for displayed, inline in _MATH.findall(_text(source)):
        pieces = _EQUATION_NUMBER.split(displayed or inline)  # a formula, its number, a formula, …
        numbers = [plain or tag for plain, tag in zip(pieces[1::3], pieces[2::3], strict=True)]
        for formula, number in zip(pieces[::3], [*numbers, ""], strict=True):
            for part in re.split(notation.SEPARATOR, formula):
                if part := part.strip(" \n.,"):
                    yield _Statement(part, number)


def _numerals(text: str) -> list[str]:
    """A hyphen is a sign unless it follows a word, and digits within a word are no number."""
    return re.findall(rf"(?<![\w.)}}]){_NUMERAL}", text.replace("{,}", ","))


def _quoted(source: str, starts: list[str]) -> list[str]:
    """The numbers of a cell, but for those in formulas that are checked as a whole."""
    found = _numerals(re.sub(r"\(\d\d?\)", " ", _MATH.sub(" ", _text(source))))
    for statement in _statements(source):
        if not statement.number and not any(map(statement.is_named_by, starts)):
            latex = _POWER_OF_TEN.sub(lambda m: f" {m[1] or 1}e{m[2]} ", statement.latex)
            latex = re.sub(r"\\[a-zA-Z]+", " ", _INDEX.sub("_", latex))
            found += [numeral for numeral in _numerals(latex) if numeral not in _ALGEBRA]
    return list(dict.fromkeys(found))


def _lines(source: str) -> list[str]:
    return [line for block in _COMMENT.findall(source) for line in block.strip().splitlines()]


# Comparing formulas


def _at_the_point(value: Any) -> Any:
    """Give each symbol a fraction that depends on its name alone. Formulas are compared there."""
    value = sp.sympify(value)
    checksums = {symbol: zlib.crc32(symbol.name.encode()) for symbol in value.free_symbols}
    return value.xreplace({s: sp.Rational(1 + c % _PRIME, _PRIME) for s, c in checksums.items()})


def _equal(left: Any, right: Any) -> bool:
    """Compare at the point: fractions exactly, and an exponential or a float to ten digits."""
    left, right = ([_at_the_point(entry) for entry in flattened(side)] for side in (left, right))
    return len(left) == len(right) and all(
        a == b if a.is_Rational and b.is_Rational else math.isclose(a, b, rel_tol=1e-10)
        for a, b in zip(left, right, strict=True)
    )


def _evaluated(latex: str, known: Mapping[str, Any]) -> list[list[Any]]:
    """Return the sides of each statement, with the `known` symbols and functions put in."""
    known = {name: each if callable(each) else _at_the_point(each) for name, each in known.items()}
    statements = notation.statements(latex)
    return [[notation.evaluate(side, known) for side in sides] for sides in statements]


def _has_value(latex: str, value: Any, known: Mapping[str, Any]) -> bool:
    """Tell whether a statement has right sides, and each of them is `value`."""
    _, *sides = _evaluated(latex, known)[0]
    return bool(sides) and all(_equal(side, value) for side in sides)


def _restates_at(latex: str, id: str, n: int, i: int) -> bool:
    known = preprint.matrices(n) | {"n": n, "i": i}
    known["A_ESO"], known["b_ESO"] = preprint.observer_matrices(n)
    if id in ("eq-11", "eq-13"):  # where only the virtual plant is meant, its index may be dropped
        known |= {"A_d": known["A_VPd"], "b_d": known["b_VPd"]}
    (sides,) = _evaluated(latex, known)
    printed = _evaluated(preprint.EQUATIONS[id], known)
    choices = (choice for whole in printed for choice in permutations(whole, len(sides)))
    return len(sides) > 1 and any(all(map(_equal, sides, choice)) for choice in choices)


def _restates(latex: str, id: str) -> bool:
    """Tell whether a statement says what the paper's equation says, or a part of it.

    Sides may be rearranged, swapped or left out. A formula without n may be written out for one
    order. Not compared are the kind of relation (= or ≈) and a signal's variable (t, k or z).
    """
    orders = [preprint.READABLE_AT[id]] if id in preprint.READABLE_AT else INVENTORY[id].orders
    results = (
        all(_restates_at(latex, id, n, i) for i in range(1, n + 1)) for n in orders or (1, 2, 3)
    )
    general = any(side.has(notation.n) for side in notation.statements(latex)[0])
    return all(results) if general else any(results)


# Faults that show without a run


def _formula_faults(source: str, starts: list[str]) -> Iterator[str]:
    for statement in _statements(source):
        if not statement.number or any(map(statement.is_named_by, starts)):
            continue
        id, advice = f"eq-{statement.number}", "correct it, or tie it with agrees"
        try:
            if id not in preprint.EQUATIONS or not _restates(statement.latex, id):
                yield f"{statement.latex} is not the paper's ({statement.number}); {advice}"
        except (ValueError, TypeError) as error:  # unreadable, or matrices that do not fit
            yield f"({statement.number}): {error}; {advice}"


def _wording_faults(source: str, ties: list[re.Match[str]]) -> Iterator[str]:
    """The words around a number must not contradict its ties: in direction, or in their unit."""
    clauses = re.split(r"[.,:;]\s", _text(source))
    affirmed = " ".join(clause for clause in clauses if not _NEGATION.search(clause))
    for numeral, relation, expression in (tie.groups() for tie in ties):
        number = rf"(?<![\d.]){re.escape(numeral)}(?!\.?\d)"
        relations = {tie[2] for tie in ties if tie[1] == numeral}
        for needed, words in _BOUNDS.items():
            said = re.search(rf"\b(?:{words}) {number}", affirmed, re.I)
            if said and relation in _BOUNDS and needed not in relations:
                yield f'the text says "{said[0]}", and the comment has {numeral} {relation}'
        scale, prefixes = _SCALED.match(expression), re.findall(number + _UNIT, _text(source))
        if scale and prefixes and _PREFIXES[scale[1]] not in prefixes:
            yield f"the unit of {numeral} needs the prefix {_PREFIXES[scale[1]]}, as it is scaled"


def faults(source: str) -> list[str]:
    """What is wrong with a Markdown cell, as far as can be told without running the notebook."""
    lines = _lines(source)
    starts = [start for _, start in _AGREES.findall("\n".join(lines))]
    ties = [tie for line in lines if (tie := _TIE.fullmatch(line))]
    declared = [tie[1] for tie in ties]
    for given in filter(None, map(_GIVEN.fullmatch, lines)):
        declared += re.findall(_NUMERAL, given[1])
    quoted = _quoted(source, starts)
    found = [*_formula_faults(source, starts), *_wording_faults(source, ties)]
    if missing := [number for number in quoted if number not in declared]:
        found.append(f"neither computed nor given: {', '.join(missing)}")
    may_be_declared = {*_quoted(source, []), *_ALGEBRA}
    if stale := [number for number in declared if number not in may_be_declared]:
        found.append(f"in the comment but not in the text: {', '.join(stale)}")
    return found


def is_checked(notebook: NotebookNode) -> bool:
    """One such comment, even an empty one, holds the whole notebook to the rules."""
    return any(c.cell_type == "markdown" and _COMMENT.search(c.source) for c in notebook.cells)


# Checking against a run


def _holds(numeral: str, relation: str, value: Any) -> bool:
    number, values = Decimal(numeral.replace(",", "")), np.asarray(value, dtype=float)
    last_digit = 10.0 ** int(number.as_tuple().exponent)
    gap = np.abs(values - float(number))
    results = {
        "=": gap <= 0.500001 * last_digit,  # a value that lies half-way may be rounded either way
        "~": gap <= ABOUT * abs(float(number)),
        "<": float(number) < values,
        ">": float(number) > values,
    }
    return values.size > 0 and bool(results[relation].all())


class Checker:
    """Runs the comments of one notebook, each with the names that its code has defined so far."""

    def __init__(self, names: Mapping[str, Any]) -> None:
        self.names = names
        self.seen: dict[str, Any] = {}
        self.scope: dict[str, Any] = {}  # a copy, so that no cell can come to need a comment

    def __call__(self, source: str) -> None:
        found = faults(source)

        def tie(numeral: str, relation: str, value: Any) -> None:
            if not _holds(numeral, relation, value):
                found.append(f"the text has {numeral} ({relation}), and the run gives {value}")

        def agrees(start: str, value: Any, **known: Any) -> None:
            named = [each.latex for each in _statements(source) if each.is_named_by(start)]
            if not named:
                found.append(f"no formula starts with {start}")
            elif not _has_value(named[0], value, known):
                found.append(f"{named[0]} is not {value}")

        changed = {name: v for name, v in self.names.items() if self.seen.get(name, self) is not v}
        self.seen |= changed
        self.scope |= changed | {"_tie": tie, "agrees": agrees}
        lines = _lines(source)
        for node in ast.parse("\n".join(map(_as_python, lines))).body:
            try:
                exec(compile(ast.Module([node], []), "<comment>", "exec"), self.scope)
            except Exception as error:  # report it with its line, and go on to the next
                found.append(f"{lines[node.lineno - 1]} raised {error!r}")
        if found:
            raise ProseError("; ".join(dict.fromkeys(found)))


def _as_python(line: str) -> str:
    if tie := _TIE.fullmatch(line):
        return f"_tie({tie[1]!r}, {tie[2]!r}, ({tie[3]}))"
    return "" if _GIVEN.fullmatch(line) else line


_TAG = "checks-prose"
_START = "import adrc_kit.course.prose as _prose; _checker = _prose.Checker(globals())"


def with_checks(notebook: NotebookNode) -> NotebookNode:
    """A copy with a code cell after each Markdown cell, which raises if the text is wrong."""
    import nbformat

    if not is_checked(notebook):
        return notebook

    def inserted(code: str) -> NotebookNode:
        cell: NotebookNode = nbformat.v4.new_code_cell(code, metadata={"tags": [_TAG]})
        return cell

    checked = copy.deepcopy(notebook)
    cells = [inserted(_START)]
    for cell in checked.cells:
        cells.append(cell)
        if cell.cell_type == "markdown" and (_lines(cell.source) or faults(cell.source)):
            opening = cell.source.strip().partition("\n")[0]
            cells.append(inserted(f"# text: {opening}\n_checker({cell.source!r})"))
    checked.cells = cells
    return checked


def is_check(cell: NotebookNode) -> bool:
    return _TAG in cell.metadata.get("tags", [])


def without_checks(run: Run) -> Run:
    """The run as if the notebook had been run as it is; its problems stay."""
    cells, counts, count = [], {}, 0
    for cell in run.notebook.cells:
        if not is_check(cell):
            cells.append(cell)
            count += bool(cell.get("execution_count"))
        counts[cell.id] = count
    for cell in [*cells, *(problem.cell for problem in run.problems)]:
        for part in [cell, *cell.get("outputs", [])]:
            if part.get("execution_count") and cell.id in counts:
                part.execution_count = counts[cell.id]
    run.notebook.cells = cells
    return run
