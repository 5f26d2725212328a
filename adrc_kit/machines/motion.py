"""What the machines share: the clock, the delay, the sensor, and the record of a run."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..plants.sampled import SelfSensing
from ..simulation.response import Response

_MODULUS = 2**31 - 1  # of Park and Miller's generator, whose products are exact in a double
_DIVERGED = 1e120  # beyond where `simulate` gives up, and far from an overflow
_LONGEST = 60.0  # s, for dt and delay; a larger number was probably meant as milliseconds


def _normal_numbers(seed: int) -> Iterator[float]:
    """Yield nearly Gaussian numbers, by arithmetic that any language repeats exactly."""
    state = (1_000_003 * seed + 123_456_789) % (_MODULUS - 1) + 1
    while True:
        total = 0
        for _ in range(12):  # twelve uniform numbers add up to a mean of 6 and a variance of 1
            state = 48271 * state % _MODULUS
            total += state
        yield total / _MODULUS - 6


@dataclass(frozen=True, kw_only=True)
class Machine(SelfSensing):
    """The parameters of a machine. Its state in one run is kept by a `Motion`."""

    gravity: float = 9.81
    motor_lag: float = 0.0
    pick_up: float = 0.0
    drop: float = math.inf
    noise: float = 0.0
    resolution: float = 0.0
    delay: float = 0.0
    seed: int = 0

    # Each machine defines these, and the `order` and `b0` of its model y⁽ⁿ⁾ = b0·u + f.
    STEP: ClassVar[float]  # the integrator's longest step in s
    POSITIVE: ClassVar[tuple[str, ...]]  # the parameters that may not be zero
    at_rest: ClassVar[Callable[..., Any]]  # returns the state from which a run starts
    step: ClassVar[Callable[..., Any]]  # returns the state after one step of the integrator

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is bool:
                value = arguments.flag(name, value)
            elif field.type is int:
                value = arguments.whole(name, value, 0, 1_000_000)
            elif field.default in (math.inf, -math.inf) and np.array_equal(value, field.default):
                value = field.default  # the effect is off
            elif name in self.POSITIVE:
                value = arguments.positive(name, value)
            else:
                value = arguments.non_negative(name, value)
            object.__setattr__(self, name, value)
        if self.drop <= self.pick_up:
            accepted = f"later than pick_up = {self.pick_up:g} s"
            raise ValueError(arguments.refusal("drop", accepted, self.drop))
        if self.delay > _LONGEST:
            raise ValueError(arguments.refusal("delay", f"at most {_LONGEST:g} s", self.delay))

    def __repr__(self) -> str:
        values = ((field, getattr(self, field.name)) for field in fields(self))
        changed = (f"{field.name}={value!r}" for field, value in values if value != field.default)
        return f"{type(self).__name__}({', '.join(changed)})"

    def start(self, dt: float, y: float = 0.0, u: float = 0.0) -> "Motion":
        """Begin a run sampled every `dt` seconds, at rest at `y`, with `u` as the input so far."""
        return Motion(self, dt, y, u)


class Motion:
    """One run of a machine, for a loop of your own. ``machine.start(dt)`` makes it.

    Attributes
    ----------
    machine, dt
        What runs, and its sampling interval in s.
    state : named tuple
        The true state now. Its first two fields are the output ``y`` and its ``rate``.
    """

    def __init__(self, machine: Machine, dt: float, y: float = 0.0, u: float = 0.0) -> None:
        self.machine, self.dt = machine, arguments.positive("dt", dt)
        if self.dt > _LONGEST:
            raise ValueError(arguments.refusal("dt", f"at most {_LONGEST:g} s", dt))
        y, u = arguments.finite("y", y), arguments.finite("u", u)
        self.state = machine.at_rest(y, u)
        self._steps = max(1, math.ceil(self.dt / machine.STEP - 1e-9))  # 0.07/0.002 is above 35
        self._h = self.dt / self._steps
        self._under_way = deque([u] * math.floor(machine.delay / self._h + 0.5))
        self._normal = _normal_numbers(machine.seed)
        self._error = machine.noise * next(self._normal)
        self._states = [self.state]
        self._inputs: list[float] = []

    @property
    def t(self) -> float:
        """The time now, in s."""
        return len(self._inputs) * self.dt

    def measure(self) -> float:
        """Return the sensor's reading, which stays the same until the next `advance`."""
        y: float = self.state.y + self._error
        resolution = self.machine.resolution
        return (y / resolution + 0.5) // 1 * resolution if resolution else y

    def advance(self, u: float, load: float = 0.0) -> None:
        """Hold the input `u` for one sample. `load` is a force or torque from outside."""
        u, load = arguments.finite("u", u), arguments.finite("load", load)
        if max(abs(u), abs(load)) > _DIVERGED:
            accepted = f"below {_DIVERGED:g} in size (is the loop unstable?)"
            raise ValueError(arguments.refusal("u and load", accepted, (u, load)))
        state, step, start, h = self.state, self.machine.step, self.t, self._h
        for i in range(self._steps):
            self._under_way.append(u)
            state = step(state, self._under_way.popleft(), load, start + i * h, h)
        self.state = state
        self._states.append(state)
        self._inputs.append(u)
        if self.machine.noise:
            self._error = self.machine.noise * next(self._normal)

    @property
    def time(self) -> Floats:
        """The instants at which an input was applied, in s."""
        return np.arange(len(self._inputs), dtype=np.float64) * self.dt

    @property
    def u(self) -> Floats:
        """The input at each of those instants."""
        return np.array(self._inputs)

    @property
    def history(self) -> Any:
        """The state at each of those instants, as a named tuple of arrays."""
        return type(self.state)(*np.array(self._states)[:-1].T)

    def __repr__(self) -> str:
        return f"<Motion of {self.machine!r}, at t = {self.t:g} s>"


def motion_of(run: Motion | Response) -> Motion:
    """Return the machine's own record of a run."""
    motion = run.motion if isinstance(run, Response) else run
    if not isinstance(motion, Motion):
        accepted = "what machine.start(dt) returned, or simulate's response for a Drone or Joint"
        raise TypeError(arguments.refusal("run", accepted, run))
    if not len(run.time):
        raise ValueError("run has no samples yet: call advance(u) on it first")
    return motion


def total_disturbance(
    run: Motion | Response,
    b0: float | None = None,
    order: int | None = None,
    known_delay: int | None = None,
) -> Floats:
    """Return the true f of the model y⁽ⁿ⁾ = b0·u + f, as its mean over each sample of a run.

    Parameters
    ----------
    run : Motion or Response
        A run of a machine, from your own loop or from `simulate`.
    b0, order, known_delay : optional
        The model: its gain, its order (1 or 2), and the samples by which it delays u. They are
        by default those of the kit's controller that made the run, or else the machine's.

    Examples
    --------
    >>> from adrc_kit.machines import Drone
    >>> flight = Drone(mass=2).start(dt=0.01)
    >>> flight.advance(4.0)
    >>> print(total_disturbance(flight).round(2), total_disturbance(flight, b0=1).round(2))
    [-9.81] [-11.81]
    """
    motion = motion_of(run)
    model: Any = motion.machine
    if isinstance(run, Response):
        model = getattr(run.setup.controller, "design", model)
    b0 = arguments.finite("b0", model.b0 if b0 is None else b0)
    order = arguments.whole("order", model.order if order is None else order, 1, 2)
    if known_delay is None:
        known_delay = getattr(model, "known_delay", 0)
    known_delay = arguments.whole("known_delay", known_delay, 0)

    u = run.u_lim if isinstance(run, Response) else run.u
    u = u[np.maximum(np.arange(len(u)) - known_delay, 0)]
    substeps = len(motion.time) // len(u)
    below = np.append(motion.history[order - 1], motion.state[order - 1])  # y⁽ⁿ⁻¹⁾
    return np.diff(below[::substeps]) / (substeps * motion.dt) - b0 * u
