"""How a log, a model and a tuning put themselves into words."""

import contextlib
import html
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar

from .. import output
from ..arguments import refusal
from ..output import count as count

Facts = list[tuple[str, str]]

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


def printable(text: object, width: int = 80) -> str:
    """Return a name or a cell as its user would type it: on one line, with nothing invisible."""
    line = output.one_line("".join(c if c.isprintable() else " " for c in str(text)))
    return line if len(line) <= width else line[: width - 3] + "..."


def seconds(value: float) -> str:
    """Write a time to three digits, in s, ms or µs."""
    if abs(value) >= 999.5:
        return f"{value:.0f} s"
    if abs(value) >= 0.09995 or value == 0:
        return f"{value:.3g} s"
    return f"{value * 1e3:.3g} ms" if abs(value) >= 0.9995e-4 else f"{value * 1e6:.3g} µs"


def listed(items: Sequence[object], most: int = 3, conjunction: str = "and") -> str:
    """Join the first few items: "4, 9, 12 and 31 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def as_text(facts: Facts) -> str:
    width = max(len(label) for label, _ in facts)
    return "\n".join(f"{label:{width}}  {value}" for label, value in facts)


def as_html(facts: Facts) -> str:
    rows = "".join(
        f'<tr><th style="text-align:left">{html.escape(label)}</th>'
        f'<td style="text-align:left">{html.escape(value)}</td></tr>'
        for label, value in facts
    )
    # The classes keep MathJax away from a $ in a column's name.
    return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def warn(messages: Iterable[str], stacklevel: int = 3) -> None:
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=stacklevel)


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Make the messages that are written inside this block name flags in place of keywords."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def argument(name: str) -> str:
    """Name an argument as the caller knows it: ``time_unit``, or ``--time-unit`` in a shell."""
    return f"--{name.replace('_', '-')}" if _ON_COMMAND_LINE.get() else name


def option(name: str) -> str:
    """Name an argument as the caller would type it: ``step=``, or ``--step`` in a shell."""
    return argument(name) if _ON_COMMAND_LINE.get() else f"{name}="


def ticker(progress: Callable[[float], object] | None, usual: int) -> Callable[[], None]:
    """Return a function to call after each piece of work, of which there are `usual` as a rule."""
    if progress is not None and not callable(progress):
        raise TypeError(refusal("progress", "a function of one number", progress))
    calls = itertools.count(1)

    def tick() -> None:
        done = next(calls) / usual
        if progress:  # whether more work will follow is not known beforehand
            progress(0.8 * done if done < 1 else 1 - 0.2 / done)

    return tick
