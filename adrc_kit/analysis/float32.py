"""A controller's own arithmetic, run in the numbers of a small processor."""

import copy
import math
from functools import partial
from typing import Any, Self

import numpy as np

from .. import arguments
from ..controllers.base import Controller, _signal
from ..design.number_types import stored, stored_limits
from ..limiter import Limiter

_single = np.float32


class Float32(Controller):
    """A copy of a controller that rounds every input, coefficient, product and sum to float32.

    It has the controller's methods and goes into `simulate` like it. Its results are those of
    ``to_c(controller, dtype="float")``, bit for bit. When a result overflows, `step` holds the
    last output as the C code does, and `simulate` ends the run as diverged.

    Parameters
    ----------
    controller : StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC
        Taken in its present state. A `Limiter` computes in float32 too, with its limits rounded
        inwards; of any other limiter only the result is rounded.

    Examples
    --------
    >>> from adrc_kit import Design, StateSpaceADRC
    >>> controller = StateSpaceADRC(Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> print(f"{Float32(controller).step(r=1, y=0):.8f}, {controller.step(r=1, y=0):.8f}")
    9.51625824, 9.51625820
    """

    def __init__(self, controller: Controller) -> None:
        if not isinstance(controller, Controller):
            accepted = "a discrete-time StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC"
            raise TypeError(arguments.refusal("controller", accepted, controller))
        self._design, self._error_based = controller.design, controller.error_based
        self._dt, self._limiter, self._pending = controller.dt, controller.limiter, None
        self._form = controller._form  # type: ignore[misc]
        self._double: Controller = copy.copy(getattr(controller, "_double", controller))
        self._double._state = list(map(float, controller._state))
        copy.copy(self._double)._load(partial(stored, "a coefficient", dtype="float"))
        with np.errstate(all="ignore"):
            self._twin = self._double._recast(_single)
            self._u, self._u_lim = controller._u, float(_single(controller._u_lim))
        if not np.isfinite([*self._state, self._u_lim]).all():
            raise ValueError("the controller's present state does not fit float; reset it first")

        bounds = (self._limiter if type(self._limiter) is Limiter else Limiter())._bounds
        limits = stored_limits(bounds, self._dt, "float")
        self._bounds = [
            limits.get(name, _single(bound))
            for name, bound in zip(("low", "high", "fall", "rise"), bounds, strict=True)
        ]

    @property
    def _state(self) -> list[float]:
        return self._twin._state

    @_state.setter
    def _state(self, state: list[float]) -> None:
        self._twin._state = state

    @np.errstate(all="ignore")
    def step(self, r: float, y: float) -> float:
        """Take one sample of set-point `r` and measurement `y`; return the limited signal."""
        if type(r) is not float or type(y) is not float:
            r, y = _signal("r", r), _signal("y", y)
        twin: Any = self._twin
        u, carried = twin._output(_single(r), _single(y))
        before = list(twin._state)
        if math.isfinite(u):
            u_lim = self._limited(u)
            twin._update(carried, u_lim)
            if math.isfinite(sum(twin._state, u)):
                self._u, self._u_lim, self._pending = float(u), float(u_lim), None
                return self._u_lim
        _signal("r", r)
        _signal("y", y)
        twin._state, self._u = before, math.inf
        return float(np.clip(self._u_lim, *self._bounds[:2]))

    def _limited(self, u: Any) -> Any:
        limit = self._double._limit
        if limit is None:
            return u
        if type(self._limiter) is not Limiter:
            return _single(limit(float(u), self._u_lim, self._dt))
        low, high, fall, rise = self._bounds
        previous = _single(self._u_lim)
        return max(min(max(min(u, previous + rise), previous + fall), high), low)

    def to_control(self) -> Any:
        """Return the python-control system that the rounded coefficients make, with no limiter."""
        return self._double._recast(lambda value: float(_single(value))).to_control()

    def __copy__(self) -> Self:
        other = self._shallow_copy()
        other._twin = copy.copy(self._twin)
        return other

    def __repr__(self) -> str:
        return f"Float32({self._double!r})"

    def _load(self, number: Any) -> None:
        self._twin._load(number)

    @np.errstate(all="ignore")
    def _output(self, r: Any, y: Any) -> tuple[float, Any]:
        twin: Any = self._twin
        u, carried = twin._output(_single(r), _single(y))
        return float(u), carried

    def _update(self, carried: Any, u_lim: float) -> None:
        self._change("_update", carried, u=u_lim)

    def _settle(self, y: float, u: float) -> None:
        self._change("_settle", y=y, u=u)

    @np.errstate(all="ignore")
    def _change(self, method: str, *given: Any, **signals: float) -> None:
        """Work on a copy, so that an overflow leaves the state untouched."""
        twin, rounded = copy.copy(self._twin), list(map(_single, signals.values()))
        getattr(twin, method)(*given, *rounded)
        if not np.isfinite([*twin._state, *rounded]).all():
            names, values = " and ".join(signals), list(signals.values())
            raise ValueError(arguments.refusal(names, "small enough for float", values))
        self._twin = twin
