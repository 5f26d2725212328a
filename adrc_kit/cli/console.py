"""What the commands share: messages that any terminal can print, and a run's progress."""

import argparse
import codecs
import contextlib
import io
import itertools
import math
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from adrc_kit.output import count, one_line, printable, reason

if TYPE_CHECKING:
    from adrc_kit.course.runner import Run

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "≈": "~", "≠": "!=", "≤": "<=", "≥": ">=",
    "→": "->", "±": "+-", "…": "...", "µ": "u", "Ω": "ohm", "²": "^2", "³": "^3", "’": "'",
}  # fmt: skip


def _spell(character: str) -> bytes:
    if character in _SIGNS:
        return _SIGNS[character].encode()
    if "\udc80" <= character <= "\udcff":  # a byte of a file name that the locale could not read
        return character.encode("ascii", "surrogateescape")
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1]
        return (letter.lower() if character.islower() else letter.title()).encode()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return plain or character.encode("ascii", "backslashreplace")


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return b"".join(map(_spell, error.object[error.start : error.end])), error.end


def accept_any_text() -> None:
    """Print "omega" for ω, and so on, where the output's encoding lacks a character."""
    codecs.register_error("adrc-kit", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="adrc-kit")


def redirect_as_utf8() -> None:
    """Keep people's names whole in a file or a pipe, which Windows gives a narrow code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def note(text: str) -> None:
    """Tell the user something without adding it to the command's result."""
    print(text, file=sys.stderr, flush=True)


def warning(problem: object) -> None:
    note(f"adrc-kit: warning: {one_line(problem)}")


def error(problem: object) -> None:
    note(f"adrc-kit: error: {one_line(reason(problem))}")


@contextlib.contextmanager
def one_line_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        for category in UserWarning, RuntimeWarning:
            warnings.simplefilter("default", category)
        warnings.simplefilter("ignore", DeprecationWarning)  # between libraries; not for a user
        warnings.showwarning = lambda message, *_, **__: warning(message)
        yield


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number of seconds, got {text!r}")


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, got {text!r}")
    return int(text)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--jobs", type=_jobs, metavar="N", help="notebooks to run at once (default: one per core)")
    add("--timeout", type=_seconds, default=300.0, metavar="S", help="per cell (default: 300 s)")


def progress(total: int, jobs: int | None = None) -> Callable[["Run", float], None]:
    """Announce a run, and return what `run_all` should call as each notebook ends."""
    from adrc_kit.course.runner import job_count  # `design` should not wait for Jupyter

    note(f"Running {count(total, 'notebook')}, {job_count(total, jobs)} at a time")
    numbers = itertools.count(1)

    def finished(run: "Run", seconds: float) -> None:
        outcome = f", {count(len(run.problems), 'error')}" if run.problems else ""
        note(f"  {next(numbers):2}/{total} {printable(run.name)} ({seconds:.0f} s{outcome})")

    return finished
