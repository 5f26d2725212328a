"""The register of exercises, and the self-check that a student calls."""

import importlib
import linecache
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from .. import arguments
from ..presentation import escaped, publish, publish_text

Judge = Callable[[Any], str]
Status = Literal["passed", "failed", "not attempted"]

# The modules that hold the judges, each with its chapters.
_MODULES = {
    "chapters_01_03_design": range(1, 4),
    "chapters_04_08_forms": range(4, 9),
    "chapters_09_12_practice": range(9, 13),
    "chapters_13_16_extensions": range(13, 17),
    "chapter_17_project": range(17, 18),
}


class Exercise(NamedTuple):
    title: str
    judge: Judge  # returns what the right answer achieved, or raises WrongAnswerError
    successor: str = ""  # the id that has taken its place in the lesson, if any


_LOADED: dict[str, Exercise] = {}


def exercise(id: str, title: str, successor: str = "") -> Callable[[Judge], Judge]:
    """Register a judge, from the module that `_MODULES` names for its chapter.

    A released judge is never deleted, because students hold notebooks that call it. When a lesson
    drops an exercise, name the one that replaces it as its `successor`.
    """

    def register(judge: Judge) -> Judge:
        _LOADED[id] = Exercise(title, judge, successor)
        return judge

    return register


def load_all() -> dict[str, Exercise]:
    """Load all the judges, and return the register in the order of the course."""
    for module in _MODULES:
        importlib.import_module(f".{module}", __package__)
    for id in sorted(_LOADED, key=lambda id: [int(number) for number in id.split(".")]):
        _LOADED[id] = _LOADED.pop(id)
    return _LOADED


def _find(id: str) -> Exercise:
    """Return an exercise, loading only the module of its own chapter."""
    for module, chapters in _MODULES.items():
        if str(id).partition(".")[0] in map(str, chapters):
            importlib.import_module(f".{module}", __package__)
    if not (isinstance(id, str) and id in _LOADED):
        arguments.one_of("id", id, load_all())
    return _LOADED[id]


class WrongAnswerError(Exception):
    """Says what is off in an answer."""


class NotAttemptedError(Exception):
    """The stub is still in place."""


def require(condition: Any, what_is_off: str) -> None:
    if not condition:
        raise WrongAnswerError(what_is_off)


def is_stub(part: Any) -> bool:
    return part is None or part is ...


def _stubs(answer: Any) -> list[bool]:
    """Tell, for each part of an answer, whether it is still None or ``...``."""
    if isinstance(answer, dict | tuple | list):
        return list(map(is_stub, answer.values() if isinstance(answer, dict) else answer))
    return [is_stub(answer)]


def _partly_attempted(missing: list[bool]) -> str:
    return f"Partly attempted: part {missing.index(True) + 1} of {len(missing)} is still missing."


def attempted(answer: Any) -> Any:
    """Return what a student's function gave, unless it is or holds a stub."""
    missing = _stubs(answer)
    if missing and all(missing):
        raise NotAttemptedError
    if any(missing):
        raise WrongAnswerError(_partly_attempted(missing))
    return answer


def _where(error: Exception) -> str:
    """Name the last line of the student's own code that the error passed through."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, package = frame.f_code.co_filename, frame.f_globals.get("__name__") or "adrc_kit"
        library = package.partition(".")[0] in {"adrc_kit", *sys.stdlib_module_names}
        if not (library or "site-packages" in file or "dist-packages" in file):
            line = linecache.getline(file, number).strip()
            return f" in {frame.f_code.co_name}, line {number}" + (f", “{line}”" if line else "")
    return ""


def assess(id: str, answer: Any) -> tuple[Status, str]:
    """Return the answer's status, and a message for the student."""
    found, missing = _find(id), _stubs(answer)
    if all(missing):
        return "not attempted", "Not attempted yet."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return "passed", found.judge(answer)
    except WrongAnswerError as error:
        return "failed", error.args[0]
    except Exception as error:  # a student's mistake must not stop the rest of the notebook
        if any(missing):
            return "failed", _partly_attempted(missing)
        if isinstance(error, NotAttemptedError):
            ending = ": it returns None." if callable(answer) else "."
            return "not attempted", f"Not attempted yet{ending}"
        return "failed", f"Trying your answer raised {type(error).__name__}{_where(error)}: {error}"


def judge(id: str, answer: Any) -> tuple[bool, str]:
    """Return whether the answer passes, and a message for the student."""
    status, message = assess(id, answer)
    return status == "passed", message


def grade(id: str, answer: Any) -> None:
    """Judge the answer to an exercise, such as ``"3.1"``, and say what is off if it is wrong.

    A design is also drawn against its bounds.
    """
    status, message = assess(id, answer)
    passed = status == "passed"
    heading = f"✓ Exercise {id} passes." if passed else f"○ Exercise {id}."
    result = {"id": id, "passed": passed, "message": str(message), "status": status}
    record = {"kind": "exercise"} | result
    publish_text(f"> **{heading}** {escaped(message)}", f"{heading} {message}", record)
    if hasattr(message, "pictures"):  # an `Illustrated`, whose module loads with the judges
        for picture in message.pictures(id):
            publish(picture)
