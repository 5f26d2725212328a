"""Self-checks for the exercises. The judges of each part of the course load on first use.

`EXERCISES` maps every id to its `Exercise`, in the order of the course. It is meant for the
grader: asking for it loads all the judges.
"""

from .self_check import Exercise, load_all
from .self_check import grade as grade

EXERCISES: dict[str, Exercise]


def __getattr__(name: str) -> dict[str, Exercise]:
    if name != "EXERCISES":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load_all()
