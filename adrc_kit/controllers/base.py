"""What the discrete forms share: checks, state, limits and the generated step."""

import copy
import functools
import operator
import re
import warnings
from collections.abc import Callable, Sequence
from types import MethodType
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np

from .. import arguments
from ..design.designs import Design
from ..forms import record
from ..forms.precision import HUGE, PrecisionWarning, steady_state_warning
from ..forms.program import Program, Statements, defined, filled, python, tuple_source
from ..limiter import Limiter, LimiterFunction, per_sample, statements

_Design = TypeVar("_Design")
_Limiter = TypeVar("_Limiter")
_Method = TypeVar("_Method", bound=Callable[..., Any])
_SLOTS = tuple(f"_s{i}" for i in range(13))  # one for each state that the largest form has
# These are rebuilt after pickling.
_COMPILED = "_program", "_form_constants", "_sample_limits", "_functions", "_step"

_STEP = """
def step(self, r, y):
    if not r.__class__ is float is y.__class__:
        r, y = signal("r", r), signal("y", y)
    {output}
    if not (u < HUGE and u > -HUGE):  # also true when r or y is NaN or infinite
        self._refuse(r, y, u)
    {limit}
    {update}
    self._u = u
    self._pending = None
    return u_lim
"""


class _Shortcut(property):
    def __call__(self, *given: Any, **named: Any) -> Any:
        return vars(self)["__wrapped__"](*given, **named)


def _shortcut(method: _Method) -> _Method:
    """Let `controller.step` be the compiled step itself. A wrapper would add 10 % of time."""
    descriptor = _Shortcut(operator.attrgetter("_step"))
    return cast(_Method, functools.update_wrapper(descriptor, method))


@functools.cache
def _slots_of(program: Program) -> list[str]:
    """Return the attributes in which a controller keeps the program's states."""
    return ["_u_lim" if name == "u_lim" else _SLOTS[i] for i, name in enumerate(program.states)]


def signal(name: str, value: Any) -> float:
    number = arguments.finite(name, value)
    if abs(number) >= HUGE:
        raise ValueError(arguments.refusal(name, f"smaller than {HUGE:g} in size", value))
    return number


def applied(limiter: LimiterFunction, u: float, u_previous: float, dt: float) -> float:
    return signal("the limiter's result", limiter(u, u_previous, dt))


def is_inlined(limiter: LimiterFunction | None) -> bool:
    """Whether the limiter is the kit's own and cannot return HUGE, so that it needs no check."""
    if type(limiter) is not Limiter:
        return limiter is None
    return limiter.bounds[0] < HUGE and limiter.bounds[1] > -HUGE


@functools.cache
def _step_template(
    program: Program, limits: tuple[str, ...] | None, delayed: bool, estimates: bool
) -> str:
    """Return the source of `step`, with a field for each number of the design.

    `limits` names the limits that exist, or is None for a limiter that has to be called.
    """
    limit = ["u_lim = applied(self._limiter, u, s.u_lim, dt)"]
    if limits is not None:
        limit = ["u_lim = u", *statements(limits)]
    update = program.python_update(delayed)
    if estimates:
        update = [*update, f"self._x_hat = {tuple_source(program.carried)}"]
    source = filled(_STEP, output=python(program.output), limit=limit, update=update)

    slots = zip(program.states, _slots_of(program), strict=True)
    words = {name: f"{{{name}!r}}" for name in (*program.coefficients, *(limits or ()), "dt")}
    words |= {f"s.{name}": f"self.{slot}" for name, slot in slots}
    words |= {"s.u_lim": "self._u_lim", "s.late": "self._late", "HUGE": repr(HUGE)}
    return re.sub(r"\b(s\.)?\w+", lambda word: words.get(word[0], word[0]), source)


class Configured(Generic[_Design, _Limiter]):
    """The three arguments of any controller, discrete or continuous."""

    __slots__ = ()
    _design: _Design
    _error_based: bool
    _limiter: _Limiter | None

    @property
    def design(self) -> _Design:
        """The tuning. To change it, build a new controller and `reset` it to the present values."""
        return self._design

    @property
    def error_based(self) -> bool:
        """Whether the observer sees e = r - y (Sect. 6) in place of y."""
        return self._error_based

    @property
    def limiter(self) -> _Limiter | None:
        """What limits the control signal."""
        return self._limiter

    def __repr__(self) -> str:
        return self._described(type(self))

    def _described(self, kind: type) -> str:
        options = f"error_based={self._error_based}, limiter={self._limiter!r}"
        return f"{kind.__name__}({self._design!r}, {options})"


class Controller(Configured[Design, LimiterFunction]):
    """A discrete-time ADRC around the recorded arithmetic of the form that its class names."""

    # Slots keep a copy as quick as its original, and refuse a mistaken `controller.b0 = 2`.
    __slots__ = (
        *_COMPILED, *_SLOTS, "_design", "_error_based", "_limiter", "_late", "_pending", "_u",
        "_u_lim", "_x_hat",
    )  # fmt: skip

    form: str
    _form_constants: dict[str, Any]
    _sample_limits: dict[str, Any]
    _late: list[Any]  # the outputs that the known delay holds back, oldest first
    _pending: Any  # what `output` left for `update`
    _u: float
    _u_lim: float

    def __init__(
        self, design: Design, error_based: bool = False, limiter: LimiterFunction | None = None
    ) -> None:
        self._design = arguments.instance("design", design, Design)
        self._error_based = arguments.flag("error_based", error_based)
        if limiter is not None and not callable(limiter):
            accepted = "a Limiter, a function (u, u_previous, dt) -> u_lim, or None"
            raise TypeError(arguments.refusal("limiter", accepted, limiter))
        self._limiter = limiter
        self._compile()
        self.reset()
        if text := steady_state_warning(design, self.form, self._error_based, "double"):
            warnings.warn(text, PrecisionWarning, stacklevel=2)
        else:
            self._warn_if_unstable()

    def _compile(self) -> None:
        self._program = record(self.form, self._design.order, self._error_based)
        if self._design.known_delay and "u_lim" in self._program.states:
            raise ValueError(
                f"known_delay must be 0 for the {self.form} form, whose filters do not see u_lim, "
                f"got {self._design.known_delay}; use the state-space or the dual-feedback form"
            )
        self._bind(delayed=self._design.known_delay > 0)

    def _bind(self, delayed: bool) -> None:
        """Give the program this design's numbers, which `step` has written into its source."""
        constants, limits = self._program.values(self._design), per_sample(self._limiter, self.dt)
        self._form_constants, self._sample_limits = constants, limits
        self._functions = self._program.bind(constants, delayed)
        inlined = tuple(limits) if is_inlined(self._limiter) else None
        template = _step_template(self._program, inlined, delayed, hasattr(type(self), "x_hat"))
        source = template.format(**constants, **limits, dt=self.dt)
        step = defined(source, {"signal": signal, "applied": applied, "inf": np.inf}).step
        self._step = MethodType(functools.update_wrapper(step, Controller.step, updated=()), self)

    @property
    def _state(self) -> tuple[Any, ...]:
        """All that the form carries from one sample to the next."""
        return tuple([getattr(self, slot) for slot in _slots_of(self._program)])

    @_state.setter
    def _state(self, values: tuple[Any, ...]) -> None:
        for slot, value in zip(_slots_of(self._program), values, strict=True):
            setattr(self, slot, value)

    @property
    def dt(self) -> float:
        """The sampling interval in s."""
        return self._design.dt

    @property
    def u(self) -> float:
        """The latest signal before the limiter."""
        return self._u

    @property
    def u_lim(self) -> float:
        """The latest signal after the limiter, or as given to `update`."""
        return self._u_lim

    @_shortcut
    def step(self, r: float, y: float) -> float:
        """Take one sample of set-point `r` and measurement `y`; return the limited signal.

        An error leaves the state untouched, so the next good sample carries on.
        """
        return float(self._step(r, y))

    def output(self, r: float, y: float) -> float:
        """Return the unlimited signal for this sample; `update` must follow.

        A second call before `update` replaces the first.
        """
        r, y = signal("r", r), signal("y", y)
        u, carried = self._output(r, y)
        if not -HUGE < u < HUGE:
            self._refuse(r, y, u)
        self._u, self._pending = u, carried
        return u

    def update(self, u: float) -> None:
        """Finish the sample that `output` began, with the signal that was really applied."""
        u = signal("u", u)
        if self._pending is None:
            raise ValueError(f"update({u}) needs a call of output(r, y) before it in each sample")
        self._update(self._pending, u)

    def reset(self, y: float = 0.0, u: float = 0.0) -> None:
        """Settle at an operating point, so that ``step(r=y, y=y)`` returns `u`; by default at rest.

        This is the bumpless way to take over from manual control or from another tuning.
        """
        self._settle(signal("y", y), signal("u", u))

    def to_control(self) -> Any:
        """Return the linear controller as a python-control system with inputs r, y and output u.

        The states are the form's own, then those of a known delay. The limiter is left out.
        """
        import control

        # The arithmetic is linear, so its answers to unit states and inputs are the matrices.
        own, size = len(self._state), len(self._state) + len(self._late)
        *state, r, y = np.eye(size + 2)
        state, late = state[:own], state[own:]
        functions = self._program.bind(self._form_constants, delayed=bool(late))
        u, carried = functions.output(state, r, y)
        state = functions.update(state, carried, u, late)
        m = np.array([*state, *late, u])
        matrices = m[:size, :size], m[:size, size:], m[size:, :size], m[size:, size:]
        return control.ss(*matrices, dt=self.dt, inputs=["r", "y"], outputs="u")

    def _output(self, r: float, y: float) -> tuple[float, Any]:
        return self._functions.output(self._state, r, y)  # type: ignore[no-any-return]

    def _update(self, carried: Any, u_lim: Any) -> None:
        self._finish(
            self._functions.update(self._state, carried, u_lim, self._late), carried, u_lim
        )

    def _finish(self, state: tuple[Any, ...], carried: Any, u_lim: Any) -> None:
        self._state, self._x_hat, self._u_lim, self._pending = state, carried, float(u_lim), None

    def _real_state(self) -> tuple[Any, ...]:
        """Return the state in the signals' units, whatever type of number holds it."""
        return self._state

    def _settle(self, y: Any, u: Any) -> None:
        # Adding a zero of u's type converts the program's literal 0, and turns -0.0 into 0.0.
        self._state = tuple(value + (u - u) for value in self._functions.settle(y, u))
        self._late = [u] * self._design.known_delay
        self._u = self._u_lim = float(u)
        self._pending = self._x_hat = None

    def _refuse(self, r: float, y: float, u: float) -> None:
        signal("r", r)
        signal("y", y)
        raise ValueError(f"r = {r:g} and y = {y:g} give u = {u:g}: the loop has diverged")

    def _warn_if_unstable(self) -> None:
        """Warn of unstable poles in a form that has poles other than the observer's."""

    def _attributes(self) -> dict[str, Any]:
        both: Any = object.__getstate__(self)
        return dict(both[0] or {}, **both[1])

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        for name, value in self._attributes().items():
            setattr(twin, name, value)
        twin._late = self._late.copy()
        if hasattr(self, "_step"):  # a twin in another type of number has a `step` of its own
            twin._step = MethodType(self._step.__func__, twin)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self._attributes().items() if name not in _COMPILED}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            setattr(self, name, value)
        self._late = list(self._late)  # older pickles hold a deque
        self._compile()


def discrete(controller: Any) -> Controller:
    """Return the controller, if it is one of the kit's discrete-time ones."""
    if not isinstance(controller, Controller):
        accepted = "a discrete-time controller of the kit, such as StateSpaceADRC(design)"
        raise TypeError(arguments.refusal("controller", accepted, controller))
    return controller


def program_of(controller: Controller) -> Program:
    return controller._program


@functools.cache
def _sample(program: Program, limits: tuple[str, ...], delayed: bool) -> Statements:
    limit = ["u_lim = u", *statements(limits)]
    return (*python(program.output), *limit, *program.python_update(delayed))


def inlined_step(controller: Controller) -> tuple[Statements, dict[str, Any]]:
    """Return `step` without its checks, as statements and the present value of each name in them.

    The limiter must be one that `is_inlined`.
    """
    program, limits, late = controller._program, controller._sample_limits, controller._late
    state = {f"s.{name}": x for name, x in zip(program.states, controller._state, strict=True)}
    state |= {"s.late": late.copy(), "s.u_lim": controller._u_lim}
    return _sample(program, tuple(limits), bool(late)), controller._form_constants | limits | state


def memory(controller: Controller) -> list[float]:
    """Return all that the next step depends on: the form's state, the known delay's, and u_lim."""
    return [float(value) for value in (*controller._state, *controller._late, controller._u_lim)]


def with_memory(controller: Controller, values: Sequence[float]) -> Controller:
    """Return a copy of the controller that has this `memory`."""
    twin, size = copy.copy(controller), len(controller._state)
    number = type(controller._state[0])
    twin._state, twin._u_lim = tuple(map(number, values[:size])), values[-1]
    twin._late = [number(value) for value in values[size:-1]]
    return twin
