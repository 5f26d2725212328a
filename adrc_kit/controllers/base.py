"""What the three discrete forms share: checks, limiter and the order of a step."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np

from .. import arguments
from ..design.designs import Design
from ..design.precision import warn_if_lost
from ..limiter import Limiter, LimiterFunction

# Below this size no product with a coefficient can overflow and spoil the state.
_HUGE = 1e150
_HUGE_SQUARED = _HUGE * _HUGE  # one comparison of squares is quicker than two of signs


def _signal(name: str, value: Any) -> float:
    number = arguments.finite(name, value)
    if abs(number) >= _HUGE:
        raise ValueError(arguments.refusal(name, f"smaller than {_HUGE:g} in size", value))
    return number


def _guarded(limiter: LimiterFunction, u: float, u_previous: float, dt: float) -> float:
    return _signal("the limiter's result", limiter(u, u_previous, dt))


def _safe(limiter: LimiterFunction) -> LimiterFunction:
    """Return the limiter as `step` calls it. One that cannot spoil the state needs no guard."""
    if type(limiter) is Limiter and abs(limiter(0, 0, 1)) < _HUGE:
        return limiter._limit
    return partial(_guarded, limiter)


class Controller(ABC):
    """A discrete-time ADRC. Each form adds its own arithmetic in `_output` and `_update`."""

    # Slots keep a copy as quick as its original, and refuse a mistaken `controller.b0 = 2`.
    __slots__ = (
        "_design", "_dt", "_error_based", "_limit", "_limiter", "_pending", "_state", "_u", "_u_lim"
    )  # fmt: skip

    _form: ClassVar[str]
    _state: list[float]  # all that the form carries from one sample to the next
    _u: float  # the latest output before the limiter
    _u_lim: float
    _pending: Any  # what `output` left for `update`

    def __init__(
        self, design: Design, error_based: bool = False, limiter: LimiterFunction | None = None
    ) -> None:
        self._design = arguments.instance("design", design, Design)
        self._error_based = arguments.flag("error_based", error_based)
        if limiter is not None and not callable(limiter):
            accepted = "a Limiter, a function (u, u_previous, dt) -> u_lim, or None"
            raise TypeError(arguments.refusal("limiter", accepted, limiter))
        self._limiter = limiter
        self._limit = None if limiter is None else _safe(limiter)
        self._dt = design.dt
        self._load(float)
        self.reset()
        if not warn_if_lost(design, self._form, self._error_based, "double", stacklevel=2):
            self._warn_if_unstable()

    @property
    def design(self) -> Design:
        """The tuning. To change it, build a new controller and `reset` it to the present values."""
        return self._design

    @property
    def error_based(self) -> bool:
        """Whether the observer sees e = r - y (Sect. 6) in place of y."""
        return self._error_based

    @property
    def limiter(self) -> LimiterFunction | None:
        """The limiter that `step` applies."""
        return self._limiter

    @property
    def dt(self) -> float:
        """The sampling interval in s."""
        return self._dt

    def step(self, r: float, y: float) -> float:
        """Take one sample of set-point `r` and measurement `y`; return the limited signal.

        An error leaves the state untouched, so the next good sample carries on.
        """
        if type(r) is not float or type(y) is not float:
            r, y = _signal("r", r), _signal("y", y)
        u, carried = self._output(r, y)
        if not u * u < _HUGE_SQUARED:  # also true when r or y is NaN or infinite
            self._refuse(r, y, u)
        limit = self._limit
        u_lim = u if limit is None else limit(u, self._u_lim, self._dt)
        self._update(carried, u_lim)
        self._u, self._u_lim, self._pending = u, u_lim, None
        return u_lim

    def output(self, r: float, y: float) -> float:
        """Return the unlimited signal for this sample; `update` must follow.

        A second call before `update` replaces the first.
        """
        r, y = _signal("r", r), _signal("y", y)
        u, carried = self._output(r, y)
        if not -_HUGE < u < _HUGE:
            self._refuse(r, y, u)
        self._u, self._pending = u, carried
        return u

    def update(self, u: float) -> None:
        """Finish the sample that `output` began, with the signal that was really applied."""
        u = _signal("u", u)
        if self._pending is None:
            raise ValueError(f"update({u}) needs a call of output(r, y) before it in each sample")
        self._update(self._pending, u)
        self._u_lim, self._pending = u, None

    def reset(self, y: float = 0.0, u: float = 0.0) -> None:
        """Settle at an operating point, so that ``step(r=y, y=y)`` returns `u`; by default at rest.

        This is the bumpless way to take over from manual control or from another tuning.
        """
        y, u = _signal("y", y), _signal("u", u)
        self._settle(y, u)
        self._u = self._u_lim = u
        self._pending = None

    def to_control(self) -> Any:
        """Return the linear controller as a python-control system with inputs r, y and output u.

        The states are the form's own. The limiter is left out.
        """
        import control

        # The arithmetic is linear, so its answers to unit states and inputs are the matrices.
        size, probe, columns = len(self._state), copy.copy(self), []
        for *state, r, y in np.eye(size + 2).tolist():
            probe._state = state
            u, carried = probe._output(r, y)
            probe._update(carried, u)
            columns.append([*probe._state, u])
        m = np.transpose(columns)
        matrices = m[:size, :size], m[:size, size:], m[size:, :size], m[size:, size:]
        return control.ss(*matrices, dt=self._dt, inputs=["r", "y"], outputs="u")

    def __copy__(self) -> Self:
        twin = self._shallow_copy()
        twin._state = list(self._state)
        return twin

    def _shallow_copy(self) -> Self:
        twin = object.__new__(type(self))
        added, slots = cast(Any, self.__getstate__())
        for name, value in ((added or {}) | slots).items():
            setattr(twin, name, value)
        return twin

    def __repr__(self) -> str:
        options = f"error_based={self._error_based}, limiter={self._limiter!r}"
        return f"{type(self).__name__}({self._design!r}, {options})"

    def _recast(self, number: Callable[[float], Any]) -> Self:
        """Return a copy whose `_output` and `_update` compute in another type of number."""
        twin = copy.copy(self)
        twin._load(number)
        twin._state = [number(value) for value in self._state]
        return twin

    def _refuse(self, r: float, y: float, u: float) -> None:
        _signal("r", r)
        _signal("y", y)
        raise ValueError(f"r = {r:g} and y = {y:g} give u = {u:g}: the loop has diverged")

    def _warn_if_unstable(self) -> None:  # noqa: B027
        """Only a form with poles of its own, other than the observer's, has anything to say."""

    @abstractmethod
    def _load(self, number: Callable[[float], Any]) -> None:
        """Store each coefficient as ``number(value)``."""

    @abstractmethod
    def _settle(self, y: float, u: float) -> None:
        """Set the state that constant r = y and u lead to."""

    @abstractmethod
    def _output(self, r: float, y: float) -> tuple[float, Any]:
        """Return u, and what `_update` needs from this sample. Change nothing."""

    @abstractmethod
    def _update(self, carried: Any, u_lim: float) -> None:
        """Advance the state."""
