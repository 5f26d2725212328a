"""The systems of python-control and SciPy as plants: checks on them, and their integration."""

import itertools
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import control
import numpy as np
from scipy import signal
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from .. import arguments
from ..arguments import Floats
from .sampled import LinearPlant, SampledPlant, discretised, initial_state, refuse_fraction, split

Derivative = Callable[[float, Floats], Any]
_RTOL = 1e-10
_MOST_CALLS = 30_000  # calls that the second solver may spend on one interval
FEEDTHROUGH = "plant must have no direct feedthrough, but its output follows its input at once"
_IN_RANGE = "keep the arguments in range, as with sqrt(x.clip(0))"
_DIVERGING = 1e9  # from this size of x or u on, a NaN is put down to the loop and not the plant
LINEAR = control.TransferFunction, control.StateSpace, signal.lti, signal.dlti


def from_scipy(name: str, system: Any) -> Any:
    """Return a SciPy system as python-control's, and anything else as it is."""
    if not isinstance(system, signal.lti | signal.dlti):
        return system
    dt = system.dt
    if dt is not True:
        dt = 0 if dt is None else arguments.positive(f"{name}.dt", dt)
    parts: tuple[Any, ...]
    if isinstance(system, signal.StateSpace):
        parts = system.A, system.B, system.C, system.D
    elif isinstance(system, signal.ZerosPolesGain):
        parts = signal.zpk2tf(system.zeros, system.poles, system.gain)  # to_tf drops small terms
    else:
        parts = system.num, system.den
    if any(np.imag(part).any() for part in parts):
        raise ValueError(f"{name} must have real coefficients, so complex roots in conjugate pairs")
    real = [np.real(part).astype(float) for part in parts]
    if len(real) == 4:
        return control.ss(*real, dt, remove_useless_states=False)
    rows = np.atleast_2d(real[0])  # one for each output
    return control.tf([[row] for row in rows], [[real[1]] for _ in rows], dt)


def checked(plant: Any, dt: float) -> Any:
    """Return the plant in state-space form, if it suits a loop sampled at `dt` (0: continuous)."""
    plant = from_scipy("plant", plant)
    if not isinstance(plant, control.TransferFunction | control.NonlinearIOSystem):
        accepted = "a python-control system (tf, ss or nlsys), a SciPy one, or a BuckConverter"
        raise TypeError(arguments.refusal("plant", accepted, plant))
    if not plant.issiso():
        sizes = f"{plant.ninputs} inputs and {plant.noutputs} outputs"
        raise ValueError(f"plant must be SISO, with one input and one output, got {sizes}")
    if plant.isdtime(strict=True):
        if dt == 0:
            raise ValueError(f"plant must be continuous, as the controller is, got dt = {plant.dt}")
        if plant.dt is not True and not math.isclose(plant.dt, dt, rel_tol=1e-9):
            raise ValueError(f"plant must have the controller's dt = {dt}, got dt = {plant.dt}")
    if isinstance(plant, control.TransferFunction):
        plant = _realise(plant)
    if isinstance(plant, control.StateSpace):
        if not np.isfinite(np.concatenate([plant.A, plant.B, plant.C, plant.D], axis=None)).all():
            raise ValueError("plant must have finite coefficients, got NaN or infinity")
        if plant.D.item():
            raise ValueError(f"{FEEDTHROUGH}: D = {plant.D.item():g}")
    if not plant.nstates:
        raise ValueError(f"plant must have at least one state, got states={plant.nstates}")
    return plant


def checked_linear(plant: Any, dt: float) -> Any:
    """As `checked`, refusing a nonlinear plant."""
    if not isinstance(plant, LINEAR):
        accepted = "a linear system of python-control (tf or ss) or SciPy"
        raise TypeError(arguments.refusal("plant", accepted, plant))
    return checked(plant, dt)


def _realise(plant: Any) -> Any:
    # The companion form by hand: SciPy's drops leading numerator terms below 1e-14, which are
    # all that a plant has at fast sampling or in small units.
    numerator, denominator = (np.trim_zeros(p[0][0], "f") for p in (plant.num, plant.den))
    size = len(denominator) - 1
    if len(numerator) > size:
        raise ValueError(f"{FEEDTHROUGH}: the numerator's degree is not below the denominator's")
    a = np.eye(size, k=-1)
    a[:1] = -denominator[1:] / denominator[0]
    c = np.pad(numerator / denominator[0], (size - len(numerator), 0))
    return control.ss(a, np.eye(size, 1), c, 0, plant.dt, remove_useless_states=False)


def at_start(plant: Any, dt: float, x0: Any) -> tuple[Any, Floats]:
    """Return the checked plant and its initial state."""
    system = checked(plant, dt)
    x = initial_state(x0, system.nstates)
    has_states = isinstance(plant, control.NonlinearIOSystem | signal.StateSpace)
    if not has_states and x.any():
        accepted = (
            "left out for a transfer function, which has no states: use ss or operating_point"
        )
        raise ValueError(arguments.refusal("x0", accepted, x0))
    return system, x


def start(
    plant: Any, dt: float, dead_time: float, point: tuple[float, float], x0: Any, substeps: int
) -> SampledPlant:
    """Begin a run in steps of dt/substeps. The dead time's whole steps are left to the loop."""
    plant, x = at_start(plant, dt, x0)
    if plant.isdtime(strict=True):
        refuse_fraction(dead_time, dt)
        if substeps > 1:
            accepted = "1 for a discrete plant, which has no output between its samples"
            raise ValueError(arguments.refusal("substeps", accepted, substeps))
    step = dt / substeps
    _, fraction = split(dead_time, step)
    if isinstance(plant, control.StateSpace):
        return LinearPlant(*discretised(plant, step, fraction), x, *point)
    return NonlinearPlant(plant, x, step, fraction)


def _where(t: float, x: Floats) -> str:
    return f"at t = {t:g} s, for x = {x.tolist()}"


class Equations:
    """The right-hand side and the output of a python-control `nlsys`."""

    def __init__(self, plant: Any, x0: Floats) -> None:
        self._plant = plant
        with np.errstate(all="ignore"):
            self.y_start = self.output(0.0, x0)
        if not math.isfinite(self.y_start):
            raise ValueError(f"plant's output is infinite {_where(0, x0)}; give another x0")
        self.check_output(0.0, x0, 0.0, self.y_start)
        nearby, y = x0 + 0.5, math.nan  # feedthrough through a product x·u does not show at 0
        with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):  # out of its range
            y = self.output(0.0, nearby)
        self.check_output(0.0, nearby, 1.0, y)

    def derivative(self, t: float, x: Floats, u: float) -> Floats:
        try:
            change = np.asarray(self._plant.dynamics(t, x, np.array([u])), dtype=float).ravel()
        except OverflowError:
            return np.full(len(x), math.inf)
        if math.isnan(change @ change) and np.abs([*x, u]).max() < _DIVERGING:
            remedy = _IN_RANGE if t else f"give another x0, or {_IN_RANGE}"
            raise ValueError(f"plant's equations give NaN {_where(t, x)} and u = {u:g}; {remedy}")
        return change

    def output(self, t: float, x: Floats, u: float = 0.0) -> float:
        if not np.isfinite(x).all():
            return math.nan
        try:
            y = float(np.ravel(self._plant.output(t, x, np.array([u])))[0])
        except OverflowError:
            return math.inf
        if math.isnan(y) and np.abs(x).max() < _DIVERGING:
            remedy = _IN_RANGE if t else f"give another x0, or {_IN_RANGE}"
            raise ValueError(f"plant's output is NaN {_where(t, x)} and u = {u:g}; {remedy}")
        return y

    @np.errstate(all="ignore")
    def check_start(self, x: Floats, u: float) -> None:
        """Refuse differential equations that no solver could take a first step on."""
        change = self.derivative(0.0, x, u)
        if not np.isfinite(change).all():
            where = f"{_where(0, x)} and u = {u:g}"
            raise ValueError(f"plant's equations give infinity {where}; give another x0")
        if not np.allclose(change, self.derivative(0.0, x, u), rtol=1e-9, atol=0):
            raise ValueError(
                "plant's equations must give the same result for the same t, x and u, but they "
                "are random; give simulate an array of random numbers as disturbance"
            )

    @np.errstate(all="ignore")
    def check_output(self, t: float, x: Floats, u: float, y: float) -> None:
        """Refuse a plant whose output, which is y with no input, is another under the input u."""
        if not math.isfinite(y) or math.isclose(y, driven := self.output(t, x, u)):
            return
        if not math.isclose(y, self.output(t, x)) or not u:
            raise ValueError(
                "plant's output must be the same for the same t and x, but it is random; "
                "leave the noise out of the plant, and give simulate its size as noise"
            )
        raise ValueError(
            f"{FEEDTHROUGH}: at t = {t:g} s it is {y:g} for u = 0 and {driven:g} for u = {u:g}; "
            "put a fast lag before the input"
        )


class NonlinearPlant(Equations):
    """An `nlsys`, integrated over each step unless it is discrete."""

    def __init__(self, plant: Any, x0: Floats, dt: float, fraction: float) -> None:
        super().__init__(plant, x0)
        self._dt, self._fraction, self._discrete = dt, fraction, plant.isdtime(strict=True)
        self._k, self._x, self._y = 0, x0, self.y_start

    @np.errstate(all="ignore")
    def advance(self, u: float, u_before: float, d: float) -> float:
        start, switch, end = (self._dt * (self._k + part) for part in (0, self._fraction, 1))
        first = (u_before if self._fraction else u) + d
        self.check_output(start, self._x, first, self._y)
        if self._discrete:
            self._x = self.derivative(start, self._x, first)
        else:
            if not self._k:
                self.check_start(self._x, first)
            self._hold(first, start, switch)
            self._hold(u + d, switch, end)
        self._k += 1
        self._y = self.output(end, self._x)
        return self._y

    def _hold(self, u: float, start: float, end: float) -> None:
        x = self._x
        if end - start > 1e-14 * end and np.isfinite(x).all():
            change = np.abs(self.derivative(start, x, u)).max() * self._dt
            size = min(max(np.abs(x).max(), change, 1e-6), 1)  # also for states in tiny units
            times = np.array([start, end])
            self._x = integrate(partial(self.derivative, u=u), x, times, 1e-12 * size)[-1]


class _StuckError(Exception):
    pass


def integrate(derivative: Derivative, x: Floats, time: Floats, atol: float) -> Floats:
    """Return the state at each of the evenly spaced times, and NaN once it has blown up."""
    states, done = np.full((len(time), len(x)), math.nan), 0
    states[0] = x
    with np.errstate(all="ignore"):
        while done + 1 < len(time) and np.isfinite(states[done]).all():
            found, reached = _lsoda(derivative, states[done], time[done:], atol)
            if reached is None:
                states[done:] = found
                break
            good = 1 + int(np.argmax(~(reached >= time[done + 1 :])))
            states[done : done + good] = found[:good]
            done += good
            stuck = max(reached[good - 1], time[done - 1]), found[good]
            states[done] = _rescue(derivative, *stuck, time[done], atol, np.abs(x).max())
    return states


def _lsoda(derivative: Derivative, x: Floats, time: Floats, atol: float) -> tuple[Floats, Any]:
    """Return the states, and None; or, if LSODA gave up, how far it got towards each time."""
    options = {"rtol": _RTOL, "atol": atol, "hmax": time[1] - time[0], "mxstep": 10_000}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ODEintWarning)  # which is how odeint reports a failure
        states, info = odeint(derivative, x, time, tfirst=True, full_output=True, **options)
    of_the_plant = [each for each in caught if each.category is not ODEintWarning]
    for each in of_the_plant:
        warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return states, info["tcur"] if len(caught) > len(of_the_plant) else None


def _rescue(
    derivative: Derivative, t: float, x: Floats, end: float, atol: float, size: float
) -> Any:
    """Finish an interval in which LSODA gave up, at a jump of an input or on a stiff plant."""
    calls = itertools.count()

    def counted(since: float, x: Floats) -> Any:
        slope = derivative(origin + since, x)
        if not np.abs(x).max() < 1e12 * (1 + size) or not np.abs(slope).max() < 1e100:
            raise OverflowError
        if next(calls) > _MOST_CALLS:
            raise _StuckError
        return slope

    # Start just past the jump, with a clock of its own so that tiny steps keep their digits.
    origin = t + min(64 * math.ulp(end), (end - t) / 2)
    with suppress(_StuckError):
        try:
            solution = solve_ivp(counted, (0, end - origin), x, "Radau", rtol=1e-8, atol=100 * atol)
        except OverflowError:
            return math.nan
        # Radau fails only when its step size vanishes, which means a finite-time blow-up.
        return solution.y[:, -1] if solution.success else math.nan
    raise ValueError(
        f"plant could not be integrated beyond t = {t:g} s; "
        "if its equations jump, as with sign(v), smooth them, as with tanh(v/0.01)"
    )
