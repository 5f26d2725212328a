"""The loop around a discrete-time controller.

It is one template. The kit's controllers and small linear plants put their statements into it,
and any other is called from it.
"""

import copy
import inspect
import io
import math
import struct
from array import array
from collections import deque
from functools import lru_cache
from itertools import islice, repeat
from typing import Any, TypeGuard

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..controllers.base import Controller, inlined_step, is_inlined, program_of
from ..controllers.discrete import FORMS, ScaledADRC
from ..forms import scaled
from ..forms.program import Statements, defined, filled
from ..plants.sampled import LinearPlant, RunningMachine, SampledPlant

_Code = tuple[Statements, dict[str, Any]]  # with the first value of each name that they read
U_BOUND = 1e100  # far below overflow; u has no natural scale, since b0 may be tiny

# Every name is a parameter, since local variables are the quickest to read.
_LOOP = """
def loop({names}):
    for block in blocks:
        for {inputs} in block:
            {control}
            write(pack(y_true, u, u_lim, {estimate}))
            {advance}
        {guard}
"""
# Plain arithmetic may run on for a while after the loop has diverged, so it is tested only after
# each block of samples. Whatever the loop calls must be spared such numbers in every sample.
_BLOCK = 1000
_GUARD_Y = "if not (y_low < y_true and y_true < y_high): return"
_GUARD_U = "if not (u_low < u and u < u_high): return"


class _OwnController:
    """A reader's own controller, which shows only what its `step` returns."""

    def __init__(self, controller: Any) -> None:
        self._controller, self._reset = controller, getattr(controller, "reset", None)
        self.u = self.u_lim = 0.0

    def reset(self, y: float, u: float) -> None:
        self.u_lim = u
        if callable(self._reset) and {"y", "u"} <= set(inspect.signature(self._reset).parameters):
            self._reset(y=y, u=u)

    def step(self, r: float, y: float) -> float:
        with np.errstate(all="ignore"):
            u = self._controller.step(r, y)
        if isinstance(u, float | np.floating) and not math.isfinite(u):
            self.u = math.nan
        else:
            self.u = arguments.finite("the result of controller.step(r, y)", u)
        return self.u


def _is_plain(controller: Any) -> bool:
    """Whether it is all the kit's own, so that `step` would only repeat the loop's checks."""
    return type(controller) in FORMS.values() and is_inlined(controller.limiter)


def _is_small(plant: SampledPlant) -> TypeGuard[LinearPlant]:
    """Whether its statements go into the loop."""
    return isinstance(plant, LinearPlant) and plant.is_small


def _sensor_code(plant: SampledPlant, resolution: float) -> _Code:
    """Return the code that gives the measurement y."""
    reading, values = "y_true", {"remainder": math.remainder, "resolution": resolution}
    if isinstance(plant, RunningMachine):
        reading, values["measure"] = "measure()", plant.motion.measure
    rounding = ["y -= remainder(y, resolution)"] if resolution else []
    return (f"y = {reading} + error", *rounding), values


def _controller_code(controller: Any) -> _Code:
    """Return the code that takes r and y to u and u_lim."""
    if _is_plain(controller):
        return inlined_step(controller)
    return ("u_lim = controller.step(r, y)", "u = controller.u"), {"controller": controller}


def _estimate_code(controller: Any) -> tuple[str, int]:
    """Return what to record of the estimate in each sample, and how many numbers that is."""
    if not hasattr(type(controller), "x_hat"):
        return "", 0
    if not _is_plain(controller):
        return "*controller.x_hat", len(controller.x_hat)
    carried = program_of(controller).carried
    return ", ".join(carried), len(carried)


def _plant_code(plant: SampledPlant, u_start: float, lag: int, substeps: int) -> _Code:
    """Return the code that takes u_lim and d to the next y_true, through the delay line."""
    values: dict[str, Any]
    if _is_small(plant):
        advance, values = plant.statements()
    else:
        advance = "y_true = advance(applied, before, d)", "before = applied"
        values = {"advance": plant.advance}
    delay = ["line.append(u_lim)", "applied = line.popleft()"] if lag else ["applied = u_lim"]
    lines = [*delay, *advance]
    if substeps > 1:
        lines = ["for d in loads:", *(f"    {line}" for line in [*lines, "fine(y_true)"])]
    values.update(y_true=plant.y_start, before=u_start, line=deque([u_start] * lag))
    return tuple(lines), values


def _input_code(
    count: int, r: Floats | float, d: Floats | float, noise: Floats | float, substeps: int
) -> tuple[str, dict[str, Any]]:
    """Return the names that change from sample to sample, their `blocks`, and the constants."""
    varying: dict[str, Any] = {"r": repeat(r, count) if isinstance(r, float) else r.data}
    if isinstance(noise, np.ndarray):
        varying["error"] = noise.data
    if isinstance(d, np.ndarray) and substeps > 1:
        varying["loads"] = zip(*[iter(d.data)] * substeps, strict=True)
    elif isinstance(d, np.ndarray):
        varying["d"] = d.data
    samples = zip(*varying.values(), strict=True) if len(varying) > 1 else varying["r"]
    blocks = map(islice, repeat(iter(samples), math.ceil(count / _BLOCK)), repeat(_BLOCK))
    return ", ".join(varying), {"blocks": blocks, "error": noise, "d": d, "loads": [d] * substeps}


@lru_cache(maxsize=256)
def _loop(**fields: str | Statements) -> Any:
    """Return the compiled loop. It holds no numbers, so all runs of one structure share it."""
    return defined(filled(_LOOP, guard=(_GUARD_Y, _GUARD_U), **fields), {}).loop


def _started(controller: Any, operating_point: tuple[float, float] | None) -> Any:
    """Return a controller for one run, so that the caller's stays as it is."""
    if not _is_plain(controller):
        controller = copy.deepcopy(controller)
    elif operating_point is not None:  # the loop itself only reads a plain one
        controller = copy.copy(controller)
    if not isinstance(controller, Controller):
        controller = _OwnController(controller)
    if operating_point is not None:
        controller.reset(*operating_point)
    return controller


def run(
    plant: SampledPlant,
    controller: Any,
    count: int,
    r: Floats | float,
    d: Floats | float,
    noise: Floats | float,
    *,
    lag: int,
    operating_point: tuple[float, float] | None,
    resolution: float,
    substeps: int,
    y_bound: float,
) -> dict[str, Any]:
    """Return y, u, u_lim, x_hat and y_fine, up to the sample at which the loop diverges.

    Unless they are constant, `r` and `noise` have a value for each of the `count` samples, and `d`
    has one for each substep. `lag` counts substeps too.
    """
    controller, lag = _started(controller, operating_point), min(lag, count * substeps)
    inputs, values = _input_code(count, r, d, noise, substeps)
    sensor, sensor_values = _sensor_code(plant, resolution)
    control, control_values = _controller_code(controller)
    advance, plant_values = _plant_code(plant, controller.u_lim, lag, substeps)
    values |= sensor_values | control_values | plant_values
    control = sensor + control
    if resolution or not _is_plain(controller) or not _is_small(plant):
        control = (_GUARD_Y, *control, _GUARD_U)
    values.update(y_low=-y_bound, y_high=y_bound, u_low=-U_BOUND, u_high=U_BOUND)

    estimate, columns = _estimate_code(controller)
    row = struct.Struct(f"{3 + columns}d")
    table, fine = io.BytesIO(bytes(count * row.size)), array("d", [plant.y_start])
    values.update(pack=row.pack, write=table.write, fine=fine.append)
    names = ", ".join(values)
    loop = _loop(names=names, inputs=inputs, control=control, estimate=estimate, advance=advance)
    loop(*values.values())

    rows = np.frombuffer(table.getbuffer()[: table.tell()]).reshape(-1, 3 + columns)
    rows = _until_divergence(rows, y_bound)
    x_hat = rows[:, 3:].copy() if columns else None
    if x_hat is not None and isinstance(controller, ScaledADRC) and _is_plain(controller):
        x_hat = np.column_stack(scaled.estimate(controller.design, list(x_hat.T)))
    y, u, u_lim = rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2].copy()
    return {"y": y, "u": u, "u_lim": u_lim, "x_hat": x_hat, "y_fine": np.frombuffer(fine)}


def _until_divergence(rows: Floats, y_bound: float) -> Floats:
    """Return the rows before the first in which y or u is NaN or has reached its bound."""
    bound = min(y_bound, U_BOUND)
    if -bound < rows.min(initial=0) and rows.max(initial=0) < bound:  # the usual case, quickly
        return rows
    sound = (abs(rows[:, 0]) < y_bound) & (abs(rows[:, 1]) < U_BOUND)
    return rows if sound.all() else rows[: sound.argmin()]
