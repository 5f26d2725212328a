"""The loop around a discrete-time controller."""

import copy
import math
from array import array
from collections import deque
from typing import Any

import numpy as np

from .. import arguments
from ..controllers.base import Controller
from ..controllers.state_space import StateSpaceADRC
from ..design.designs import Floats
from ..plants.sampled import Samples

U_BOUND = 1e100  # far below overflow; u has no natural scale, since b0 may be tiny


class _Guest:
    """A reader's own controller, which shows only what its `step` returns."""

    def __init__(self, controller: Any) -> None:
        self._step = controller.step
        self._u = self._u_lim = 0.0

    def step(self, r: float, y: float) -> float:
        with np.errstate(all="ignore"):
            u = self._step(r, y)
        if isinstance(u, float | np.floating) and not math.isfinite(u):
            self._u = math.nan
        else:
            self._u = arguments.finite("the result of controller.step(r, y)", u)
        return self._u


def run(
    plant: Samples, controller: Any, r: Floats, d: Floats, noise: Floats, delay: int, y_bound: float
) -> dict[str, Any]:
    """Return y, u, u_lim and x_hat, up to the sample at which the loop diverges."""
    controller = copy.deepcopy(controller)
    if not isinstance(controller, Controller):
        controller = _Guest(controller)
    observed = isinstance(controller, StateSpaceADRC)
    ys, us, us_lim, estimates = array("d"), array("d"), array("d"), array("d")
    under_way = deque([controller._u_lim] * min(delay, len(r)))
    step, advance = controller.step, plant.send

    y = next(plant)
    for r_k, d_k, noise_k in zip(r.data, d.data, noise.data, strict=True):
        if not -y_bound < y < y_bound:
            break
        u_lim = step(r_k, y + noise_k)
        u = controller._u
        if not -U_BOUND < u < U_BOUND:
            break
        ys.append(y)
        us.append(u)
        us_lim.append(u_lim)
        if observed:
            estimates.fromlist(controller._x_hat)
        if delay:
            under_way.append(u_lim)
            u_lim = under_way.popleft()
        y = advance(u_lim + d_k)

    x_hat = np.asarray(estimates).reshape(-1, len(controller._x_hat)) if observed else None
    return {"y": np.asarray(ys), "u": np.asarray(us), "u_lim": np.asarray(us_lim), "x_hat": x_hat}
