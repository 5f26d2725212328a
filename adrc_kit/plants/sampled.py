"""How the sampled loop sees a plant and its dead time, and the exact linear case."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..forms.program import Statements, tuple_source


class SampledPlant(Protocol):
    """A plant at the start of one run."""

    y_start: float  # the output before the first step

    def advance(self, u: float, u_before: float, d: float) -> float:
        """Hold u + d for one step, and return the output at its end.

        For the dead time's fraction of the step, the previous input `u_before` stands in for u.
        """


class SelfSensing:
    """A plant with a sensor and a loop of its own, as those of `adrc_kit.machines` are."""

    def start(self, dt: float, y: float = 0.0, u: float = 0.0) -> Any:
        """Return a run that has ``measure()``, ``advance(u, load)`` and ``state.y``."""
        raise NotImplementedError


class RunningMachine:
    """Such a plant as a `SampledPlant`."""

    def __init__(
        self, plant: SelfSensing, step: float, dead_time: float, point: tuple[float, float], x0: Any
    ) -> None:
        refuse_fraction(dead_time, step)
        self.y_start = point[0] if x0 is None else arguments.finite("x0", x0)
        self.motion = plant.start(step, self.y_start, point[1])

    def advance(self, u: float, u_before: float, d: float) -> float:
        self.motion.advance(u, d)
        return float(self.motion.state.y)


def checked_delay(delay: Any) -> int:
    """Return `delay` as a count of samples."""
    try:
        return arguments.whole("delay", delay, 0)
    except ValueError as error:
        fraction = 0 < delay < math.inf and delay % 1
        remedy = "; give a fraction of a sample in seconds, as dead_time" if fraction else ""
        raise ValueError(f"{error}{remedy}") from None


def split(dead_time: float, dt: float) -> tuple[int, float]:
    """Return the whole steps in a dead time, and the fraction of a step that is left."""
    steps = min(dead_time / dt, 1e18)
    if math.isclose(steps, round(steps), rel_tol=1e-12, abs_tol=1e-9):  # as 0.07/0.01 is
        return round(steps), 0.0
    return math.floor(steps), steps % 1


def refuse_fraction(dead_time: float, dt: float) -> None:
    """A plant that exists only at the samples can only be late by whole ones."""
    if split(dead_time, dt)[1]:
        accepted = f"a multiple of dt = {dt:g} s for a plant that is itself sampled"
        raise ValueError(arguments.refusal("dead_time", accepted, dead_time))


def initial_state(x0: Any, size: int) -> Floats:
    """Return the state to start from: zeros by default, and one number serves for all."""
    if x0 is None or np.isscalar(x0):
        return np.full(size, 0.0 if x0 is None else arguments.finite("x0", x0))
    return arguments.vector("x0", x0, size, f"a number for each of the plant's {size} states")


def _held(plant: Any, dt: float) -> tuple[Floats, Floats]:
    from scipy.linalg import expm, matrix_balance

    block = np.vstack([np.hstack([plant.A, plant.B]), np.zeros(plant.nstates + 1)])
    with np.errstate(all="ignore"):
        # In SI units a companion matrix spans so many decades that expm would lose every digit.
        balanced, (scale, _) = matrix_balance(block * dt, permute=False, separate=True)
        held = expm(balanced) * scale[:, None] / scale
    return held[:-1, :-1], held[:-1, -1]


def discretised(plant: Any, dt: float, fraction: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return `LinearPlant`'s a, b, b_before and c, for a dead time of this fraction of `dt`."""
    a, b = (plant.A, plant.B[:, 0]) if plant.isdtime(strict=True) else _held(plant, dt)
    b_before = b - _held(plant, (1 - fraction) * dt)[1] if fraction else np.zeros(len(b))
    return a, b, b_before, plant.C[0]


@dataclass(eq=False)
class LinearPlant:
    """x ← a·x + b·(u - u0 + d) + b_before·(u_before - u), and y = y0 + c·x, from x = x0."""

    a: Floats
    b: Floats
    b_before: Floats
    c: Floats
    x0: Floats
    y0: float = 0.0
    u0: float = 0.0

    def __post_init__(self) -> None:
        self._x, self.y_start = self.x0, self.y0 + float(self.c @ self.x0)

    @property
    def is_small(self) -> bool:
        """Whether plain statements are quicker than NumPy, whose every call has a fixed cost."""
        return len(self.b) <= 12

    def advance(self, u: float, u_before: float, d: float) -> float:
        with np.errstate(all="ignore"):
            self._x = self.a @ self._x + self.b * (u - self.u0 + d) + self.b_before * (u_before - u)
            return self.y0 + float(self.c @ self._x)

    def statements(self) -> tuple[Statements, dict[str, Any]]:
        """Return `advance` as Python, and the first value of each name in it.

        The statements take ``applied`` and ``d``, and give ``y_true``.
        """
        lines, names = _step(len(self.b), any(self.b_before), bool(self.y0), bool(self.u0))
        columns = self.a, self.b, self.b_before, self.c, self.x0, self.y0, self.u0
        return lines, dict(zip(names, np.concatenate(columns, axis=None).tolist(), strict=True))


@cache
def _step(size: int, fractional: bool, has_y0: bool, has_u0: bool) -> tuple[Statements, Statements]:
    """Write out a linear plant's step, and list the names of its numbers."""
    states = range(size)
    sums = [[f"b_now{i} * held", *(f"a{i}_{j} * x{j}" for j in states)] for i in states]
    if fractional:
        sums = [[*terms, f"b_before{i} * (before - applied)"] for i, terms in enumerate(sums)]
    output = " + ".join(f"c{i} * x{i}" for i in states)
    lines = (
        "held = applied - u0 + d" if has_u0 else "held = applied + d",
        f"{tuple_source(f'x{i}' for i in states)} = {tuple_source(map(' + '.join, sums))}",
        f"y_true = {output} + y0" if has_y0 else f"y_true = {output}",
        *(["before = applied"] if fractional else []),
    )
    matrix = [f"a{i}_{j}" for i in states for j in states]
    vectors = [f"{vector}{i}" for vector in ("b_now", "b_before", "c", "x") for i in states]
    return lines, (*matrix, *vectors, "y0", "u0")
