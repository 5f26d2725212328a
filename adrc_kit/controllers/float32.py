"""A controller's own arithmetic, run in the numbers of a small processor."""

import math
from typing import Any

import numpy as np

from .. import arguments
from ..forms.precision import Rounded
from ..limiter import Limiter, limited, magnitudes
from .base import Controller, applied, signal
from .discrete import Twin

_single = np.float32


class Float32(Twin):
    """A copy of a controller that rounds every input, coefficient, product and sum to float32.

    It has the controller's methods and goes into `simulate` like it. Its results are those of
    ``to_c(controller, dtype="float")``, bit for bit. When a result overflows, `step` holds the
    last output as the C code does, and `simulate` ends the run as diverged.

    Parameters
    ----------
    controller : a discrete-time controller of the kit
        Taken in its present state. A `Limiter` computes in float32 too, with its limits rounded
        inwards; of any other limiter only the result is rounded.

    Examples
    --------
    >>> from adrc_kit import Design, StateSpaceADRC
    >>> controller = StateSpaceADRC(Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> print(f"{Float32(controller).step(r=1, y=0):.8f}, {controller.step(r=1, y=0):.8f}")
    9.51625824, 9.51625820
    """

    @np.errstate(all="ignore")
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._state = tuple(map(_single, controller._real_state()))
        self._late = [_single(u) for u in controller._late]
        self._u_lim = float(_single(controller.u_lim))
        if not np.isfinite([*self._state, *self._late, self._u_lim]).all():
            raise ValueError("the controller's present state does not fit float; reset it first")

    def _bind(self, delayed: bool) -> None:
        limiter = self._limiter if type(self._limiter) is Limiter else Limiter()
        rounded = Rounded(self._program, self._design, limiter, "float")
        self._form_constants, self._sample_limits = rounded.constants, rounded.limits
        self._y_bound, self._u_bound = rounded.y_bound, rounded.u_bound
        self._functions = self._program.bind(self._form_constants, delayed)

    @np.errstate(all="ignore")
    def step(self, r: float, y: float) -> float:
        """Take one sample of set-point `r` and measurement `y`; return the limited signal."""
        if type(r) is not float or type(y) is not float or not math.isfinite(r - y):
            r, y = signal("r", r), signal("y", y)
        u, carried = self._rounded_output(r, y)
        if math.isfinite(u):
            if self._limiter is None or type(self._limiter) is Limiter:
                u_lim = limited(u, _single(self._u_lim), self._sample_limits)
            else:
                u_lim = _single(applied(self._limiter, float(u), self._u_lim, self.dt))
            if self._try_update(carried, u_lim, u):
                self._u = float(u)
                return self._u_lim
        signal("r", r)
        signal("y", y)
        self._u = math.inf
        return float(limited(self._u_lim, None, magnitudes(self._sample_limits)))

    def _rounded_output(self, r: Any, y: Any) -> tuple[Any, Any]:
        r, y = _single(r), _single(y)
        if not (abs(r) < self._y_bound and abs(y) < self._y_bound):
            return math.inf, None
        return self._functions.output(self._state, r, y)  # type: ignore[no-any-return]

    def _try_update(self, carried: Any, u_lim: Any, u: Any) -> bool:
        """Finish the sample and return True, unless that overflows."""
        late = self._late.copy()
        state = self._functions.update(self._state, carried, u_lim, late)
        if fits := self._fits(state, u):
            self._late = late
            self._finish(state, carried, u_lim)
        return fits

    def _fits(self, state: tuple[Any, ...], start: Any) -> bool:
        """Test the sum for overflow, as the C code does, in place of each state."""
        own = state[: len(self._program.own_states)]
        return bool(abs(sum(own, start)) < np.finfo(_single).max)

    @np.errstate(all="ignore")
    def _output(self, r: float, y: float) -> tuple[float, Any]:
        u, carried = self._rounded_output(r, y)
        return float(u), carried

    @np.errstate(all="ignore")
    def _update(self, carried: Any, u_lim: float) -> None:
        u = _single(u_lim)
        if not (abs(u) < self._u_bound and self._try_update(carried, u, _single(0))):
            raise ValueError(arguments.refusal("u", "small enough for float", u_lim))

    @np.errstate(all="ignore")
    def _settle(self, y: float, u: float) -> None:
        point = _single(y), _single(u)
        within = abs(point[0]) < self._y_bound and abs(point[1]) < self._u_bound
        if not (within and self._fits(self._functions.settle(*point), _single(0))):
            raise ValueError(arguments.refusal("y and u", "small enough for float", [y, u]))
        super()._settle(*point)
