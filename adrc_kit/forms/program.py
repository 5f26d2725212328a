"""A form, recorded for one order and basis as a straight-line program.

The form's functions run once, on terms that write down what is done to them. The text is both
Python and C, and everything that runs a controller is generated from it.
"""

import re
import textwrap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from types import CodeType, SimpleNamespace
from typing import Any, NamedTuple, Protocol

from ..design.designs import Design

Statements = tuple[str, ...]
_SUM, _PRODUCT, _NAME = range(3)  # operator precedence


class Term:
    """An expression. It keeps the order of operations, on which rounding depends."""

    def __init__(self, text: str, precedence: int = _NAME) -> None:
        self.text, self._precedence = text, precedence

    def _within(self, precedence: int) -> str:
        return self.text if self._precedence >= precedence else f"({self.text})"

    def __add__(self, other: "Term") -> "Term":
        return Term(f"{self.text} + {other._within(_PRODUCT)}", _SUM)

    def __sub__(self, other: "Term") -> "Term":
        return Term(f"{self.text} - {other._within(_PRODUCT)}", _SUM)

    def __mul__(self, other: "Term") -> "Term":
        return Term(f"{self._within(_PRODUCT)} * {other._within(_NAME)}", _PRODUCT)

    def __neg__(self) -> "Term":
        return Term(f"-{self._within(_NAME)}")

    def __getitem__(self, index: int) -> "Term":
        return Term(f"{self.text}_{index}")


class Names:
    """Makes ``c.beta[0]`` the term ``beta_0``, and ``s.p[1]`` the term ``s.p_1``."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = prefix

    def __getattr__(self, name: str) -> Term:
        return Term(self._prefix + name)


class Line(NamedTuple):
    name: str
    expression: str
    remark: str = ""  # a comment before the assignment in exported code


class Recorder:
    """A form's `let`: it gives a value a name, and keeps the assignment."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self._remark = ""

    def __call__(self, name: str, value: Any) -> Any:
        text = value.text if isinstance(value, Term) else str(value)
        self.lines.append(Line(name, text, self._remark))
        self._remark = ""
        return Term(name)

    def remark(self, text: str) -> None:
        """Say what the next assignments do."""
        self._remark = text


def indexed(letter: str, count: int) -> list[str]:
    """Return the names that ``s.letter[1]`` to ``s.letter[count]`` record."""
    return [f"{letter}_{i}" for i in range(1, count + 1)]


def numbered(name: str, values: Iterable[Any], first: int) -> dict[str, Any]:
    """Return coefficients under the names that ``c.name[i]`` records."""
    return {f"{name}_{i}": value for i, value in enumerate(values, first)}


class Form(Hashable, Protocol):
    """What a form's module defines. `c` holds its coefficients and `s` its state."""

    def states(self, n: int, error_based: bool) -> dict[str, list[str]]:
        """Return the names of the states, in groups under their meaning."""

    def coefficients(self, design: Design) -> list[dict[str, Any]]:
        """Return the coefficients by name, in groups that share a line of C."""

    def output(self, c: Any, s: Any, r: Any, y: Any, n: int, error_based: bool, let: Any) -> Any:
        """Name the output u, and return what `update` needs from this sample."""

    def update(
        self, c: Any, s: Any, seen: Any, u_lim: Any, n: int, error_based: bool, let: Any
    ) -> None:
        """Name each state's next value, and from then on read neither that nor the old one."""

    def settle(self, c: Any, y: Any, u: Any, n: int, error_based: bool, let: Any) -> None:
        """Name the value to which constant r = y and u lead each state."""

    def steady_state_error(self, design: Design, error_based: bool, rounding: float) -> float:
        """Estimate the relative error of y that rounding causes, as `precision` describes."""


# `carried` is what `update` needs from `output`, and `last_late` is the known delay's list.
_FUNCTIONS = """
def output(state, r, y):
    {state} = state
    {output}
    return u, {carried}

def update(state, carried, u_lim, last_late=None):
    {state}, {carried} = state, carried
    {update}
    return {state}

def settle(y, u):
    u_lim = u
    {settle}
    return {settled}
"""


class Program:
    """The one source of the Python step, the exported code, the costs and the matrices."""

    def __init__(
        self,
        form: Form,
        groups: dict[str, list[str]],
        output: list[Line],
        update: list[Line],
        settle: list[Line],
    ) -> None:
        self.form, self.groups = form, groups
        self.output, self.update, self.settle = output, update, settle
        self.own_states = [name for group in groups.values() for name in group]
        accumulates = "s.u_lim" in _names_read(output)  # then the last output is a state too
        self.states = [*self.own_states, "u_lim"] if accumulates else self.own_states
        signals = ["r", "y", *(line.name for line in output)]
        self.carried = [name for name in signals if name in _names_read(update)]
        self.coefficients = _coefficients(output + update)
        self.constants = _coefficients(output + update + settle)

    def python_update(self, delayed: bool) -> list[str]:
        """Return the Python statements that finish a sample, overwriting the state as they go."""
        lines = [f"s.{x}" if x.split()[0] in self.states else x for x in python(self.update)]
        return [*(with_known_delay(lines) if delayed else lines), "s.u_lim = u_lim"]

    def values(self, design: Design) -> dict[str, float]:
        """Return this design's value of each constant."""
        known = {k: v for group in self.form.coefficients(design) for k, v in group.items()}
        return {name: float(known[name]) for name in self.constants}

    def bind(self, constants: Mapping[str, Any], delayed: bool = False) -> Any:
        """Return `_FUNCTIONS` as attributes, for constants in any type of number."""
        return defined(_functions_source(self, delayed), constants)

    def run(
        self, coefficients: Mapping[str, Any], state: Sequence[Any], r: Any, y: Any, u_lim: Any
    ) -> tuple[Any, list[Any]]:
        """Return u, and the state that follows when u_lim is applied."""
        functions = self.bind({name: coefficients[name] for name in self.coefficients})
        u, carried = functions.output(state, r, y)
        return u, list(functions.update(state, carried, u_lim))

    def __repr__(self) -> str:
        return "\n".join(python(self.output + self.update))


@lru_cache(maxsize=512)
def _functions_source(program: Program, delayed: bool) -> str:
    return filled(
        _FUNCTIONS,
        state=tuple_source(f"s.{name}" for name in program.states),
        settled=tuple_source(program.states),
        carried=tuple_source(program.carried),
        output=python(program.output),
        update=program.python_update(delayed),
        settle=python(program.settle),
    )


@cache
def recorded(form: Form, n: int, error_based: bool) -> Program:
    c, s, output, update, settle = Names(), Names("s."), Recorder(), Recorder(), Recorder()
    seen = form.output(c, s, Term("r"), Term("y"), n, error_based, output)
    form.update(c, s, seen, Term("u_lim"), n, error_based, update)
    form.settle(c, Term("y"), Term("u"), n, error_based, settle)
    return Program(form, form.states(n, error_based), output.lines, update.lines, settle.lines)


def with_known_delay(update: list[str]) -> list[str]:
    """Give these Python statements the oldest output in the list ``s.late``, in place of u_lim."""
    observer = [line.replace("u_lim", "u_late") for line in update]
    return ["u_late = s.late[0]", *observer, "s.late.append(u_lim)", "del s.late[0]"]


def _names_read(lines: Iterable[Line]) -> list[str]:
    """Return the names that these lines read, in the order of their first use."""
    words = (word for line in lines for word in re.findall(r"[a-z][\w.]*", line.expression))
    return list(dict.fromkeys(words))


def _coefficients(lines: list[Line]) -> list[str]:
    signals = {"r", "y", "u", "u_lim", *(line.name for line in lines)}
    return [name for name in _names_read(lines) if name not in signals and "." not in name]


def tuple_source(names: Iterable[str]) -> str:
    """Return a Python tuple of these names."""
    first, *others = names
    return f"({', '.join([first, *others])})" if others else f"({first},)"


def python(lines: Iterable[Line]) -> list[str]:
    return [f"{line.name} = {line.expression}" for line in lines]


def filled(template: str, **fields: str | Sequence[str]) -> str:
    """Fill in a template of Python code. A list of statements takes its field's indentation."""

    def statements(match: re.Match[str]) -> str:
        lines = fields[match[2]]
        return textwrap.indent("".join(f"{line}\n" for line in lines), match[1])

    return re.sub(r"^( +)\{(\w+)\}\n", statements, template, flags=re.M).format_map(fields)


def defined(source: str, constants: Mapping[str, Any]) -> Any:
    """Run generated source, in which ``s.name`` is a local variable; return what it defines.

    The source holds only the kit's own names and numbers, never a user's text.
    """
    scope = SimpleNamespace(**constants)
    exec(_compiled(source), vars(scope))
    return scope


@lru_cache(maxsize=512)
def _compiled(source: str) -> CodeType:
    return compile(re.sub(r"\bs\.", "last_", source), "<adrc_kit.forms>", "exec")
