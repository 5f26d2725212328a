"""A check for tampering, which runs in a student's kernel before their first cell.

It notices a replaced judge or a hand-made record. It shares the kernel with the student's code,
so a determined student can defeat it.
"""

import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from types import FunctionType
from typing import Any

PRELUDE = "__import__('adrc_kit.grading.tampering').grading.tampering.start(get_ipython())"
FOREIGN = "did not come from the kit's own judge"
_EXERCISES = "adrc_kit.exercises"
_MESSENGERS = ("IPython.", "ipykernel.", "adrc_kit.presentation", __name__)


def _namespaces() -> Iterator[tuple[str, Mapping[str, Any]]]:
    yield f"{_EXERCISES}.EXERCISES", sys.modules[_EXERCISES].EXERCISES
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "adrc_kit":
            yield name, vars(module)
            for member in list(vars(module).values()):
                if isinstance(member, type) and member.__module__ == name:
                    yield f"{name}.{member.__name__}", vars(member)


def _code(value: Any) -> Any:
    return value.__code__ if isinstance(value, FunctionType) else None


def _snapshot() -> list[tuple[str, Mapping[str, Any], str, Any, Any]]:
    """List the kit's functions and classes, and all that the judges' modules hold."""
    return [
        (owner, space, name, value, _code(value))
        for owner, space in _namespaces()
        for name, value in space.items()
        if callable(value)
        or isinstance(value, property)
        or (owner.startswith(_EXERCISES) and not name.startswith("__"))
    ]


def _publisher() -> str:
    """The file of the code that is displaying something just now."""
    frame = inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).startswith(_MESSENGERS):
        frame = frame.f_back
    return frame.f_code.co_filename if frame else ""


def start(shell: Any) -> None:
    """From now on give every record a ``doubt``, which is empty if the kit's judge made it."""
    from adrc_kit.exercises import grade

    # A `%pip install` left in a notebook must not change the instructor's environment.
    os.environ.update(PIP_DRY_RUN="1", PIP_NO_INDEX="1")
    as_imported, own_file = _snapshot(), grade.__code__.co_filename

    def doubt() -> str:
        for owner, space, name, value, code in as_imported:
            if space.get(name) is not value or _code(value) is not code:
                return f"{FOREIGN} ({owner.rpartition('.')[2]}.{name} was replaced)"
        return "" if _publisher() == own_file else FOREIGN

    def stamp(message: dict[str, Any]) -> dict[str, Any]:
        records = (message["content"].get("metadata") or {}).get("adrc_kit")
        for record in records if isinstance(records, list) else []:
            if isinstance(record, dict) and record.get("kind") == "exercise":
                record["doubt"] = doubt()
        return message

    shell.display_pub.register_hook(stamp)
