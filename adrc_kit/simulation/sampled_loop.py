"""The loop around a discrete-time controller."""

import copy
import math
from array import array
from collections import deque
from types import NoneType
from typing import Any

import numpy as np

from .. import arguments
from ..controllers.base import Controller
from ..controllers.dual_feedback import DualFeedbackADRC
from ..controllers.state_space import StateSpaceADRC
from ..controllers.transfer_function import TransferFunctionADRC
from ..design.designs import Floats
from ..limiter import Limiter
from ..plants.sampled import Samples

U_BOUND = 1e100  # far below overflow; u has no natural scale, since b0 may be tiny
_FORMS = StateSpaceADRC, TransferFunctionADRC, DualFeedbackADRC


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


def _is_plain(controller: Any) -> bool:
    """Whether it is all the kit's own, so that `step` would only repeat the loop's checks."""
    return type(controller) in _FORMS and type(controller.limiter) in (Limiter, NoneType)


def run(
    plant: Samples, controller: Any, r: Floats, d: Floats, noise: Floats, delay: int, y_bound: float
) -> dict[str, Any]:
    """Return y, u, u_lim and x_hat, up to the sample at which the loop diverges."""
    plain = _is_plain(controller)
    controller = copy.copy(controller) if plain else copy.deepcopy(controller)
    if not isinstance(controller, Controller):
        controller = _Guest(controller)
    if plain:
        output, limit, update = controller._output, controller._limit, controller._update
        dt = controller.dt
    observed = isinstance(controller, StateSpaceADRC)
    records, estimates = {name: np.empty(len(r)) for name in ("y", "u", "u_lim")}, array("d")
    views: list[Any] = [record.data for record in records.values()]  # quicker to fill than arrays
    ys, us, us_lim = views

    k, y, u_lim = 0, next(plant), controller._u_lim
    under_way, advance = deque([u_lim] * min(delay, len(r))), plant.send
    for r_k, d_k, noise_k in zip(r.data, d.data, noise.data, strict=True):
        if not abs(y) < y_bound:
            break
        if plain:
            u, carried = output(r_k, y + noise_k)
            u_lim = u if limit is None else limit(u, u_lim, dt)
            update(carried, u_lim)
        else:
            u_lim, u = controller.step(r_k, y + noise_k), controller._u
        if not abs(u) < U_BOUND:
            break
        ys[k], us[k], us_lim[k] = y, u, u_lim
        k += 1
        if observed:
            estimates.fromlist(controller._x_hat)
        if delay:
            under_way.append(u_lim)
        y = advance((under_way.popleft() if delay else u_lim) + d_k)

    x_hat = np.asarray(estimates).reshape(-1, len(controller._x_hat)) if observed else None
    return {name: record[:k] for name, record in records.items()} | {"x_hat": x_hat}
