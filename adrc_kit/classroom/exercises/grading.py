"""The register of exercises, and the self-check that a student calls."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from ... import arguments
from ...records import escaped, publish_text

Judge = Callable[[Any], str]


class Exercise(NamedTuple):
    title: str
    judge: Judge  # returns what the right answer achieved, or raises WrongAnswerError


class WrongAnswerError(Exception):
    """Says what is off in an answer."""


class NotAttemptedError(Exception):
    """The stub is still in place."""


EXERCISES: dict[str, Exercise] = {}


def exercise(id: str, title: str) -> Callable[[Judge], Judge]:
    def register(judge: Judge) -> Judge:
        EXERCISES[id] = Exercise(title, judge)
        return judge

    return register


def attempted(answer: Any) -> Any:
    """Return the answer, unless it is or holds a stub's None or ``...``."""
    parts = answer.values() if isinstance(answer, dict) else answer
    for part in parts if isinstance(answer, tuple | list | dict) else [answer]:
        if part is None or part is ...:
            raise NotAttemptedError
    return answer


def require(condition: Any, what_is_off: str) -> None:
    if not condition:
        raise WrongAnswerError(what_is_off)


def judge(id: str, answer: Any) -> tuple[bool, str]:
    """Return whether the answer passes, and a message for the student."""
    arguments.one_of("id", id, EXERCISES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return True, EXERCISES[id].judge(attempted(answer))
    except NotAttemptedError:
        return False, "Not attempted yet" + (": it returns None." if callable(answer) else ".")
    except WrongAnswerError as error:
        return False, str(error)
    except Exception as error:  # a student's slip must not stop the rest of the notebook
        return False, f"Trying your answer raised {type(error).__name__}: {error}"


def grade(id: str, answer: Any) -> None:
    """Judge the answer to an exercise, such as ``"3.1"``, and say what is off if it is wrong."""
    passed, message = judge(id, answer)
    heading = f"{'✓' if passed else '○'} Exercise {id}" + (" passes." if passed else ".")
    record = {"kind": "exercise", "id": id, "passed": passed, "message": message}
    publish_text(f"> **{heading}** {escaped(message)}", f"{heading} {message}", record)
