"""Fly a student's own controller for the project's judges, and hold the last stage's contest."""

import dis
import inspect
import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Floats
from ..machines import Drone, Motion, animate, total_disturbance
from .answers import listed, numbers
from .self_check import NotAttemptedError, WrongAnswerError, attempted, require
from .specifications import Bound, Illustrated, Plot, largest, meets, shortfall

_LOST = 100.0  # m from the set-point, at which a flight is given up
_INSTANT = 1e-9  # s; a time such as 30 × 0.2 s counts as 6 s
_WATCHED = 20  # samples in which the calls are watched; watching makes code ten times slower
_KIT = "adrc_kit.controllers", "adrc_kit.design", "adrc_kit.forms", "adrc_kit.simulation"


@contextmanager
def own_work(stage: int) -> Iterator[None]:
    """Refuse an answer that runs the kit's controllers, or the folded solution of its stage."""
    borrowed = []

    def watch(frame: FrameType, *_: Any) -> None:
        owner = frame.f_code.co_qualname.partition(".")[0]
        folded = re.fullmatch(r"Folded(\d)|folded_fly", owner)
        if folded and int(folded[1] or 1) >= stage:
            borrowed.append(f"{owner}, a folded solution. You may build on those of earlier stages")
        # The kit's fast `step` is generated code, which is known by the object that it serves.
        modules = frame.f_globals.get("__name__"), type(frame.f_locals.get("self")).__module__
        if any(str(module).startswith(_KIT) for module in modules):
            borrowed.append("one of the kit's controllers, its Design or its simulate")

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(before)
        if borrowed:
            raise WrongAnswerError(f"This stage is yours to write, but it runs {borrowed[0]}.")


def _is_empty(function: Callable[..., Any]) -> bool:
    """Whether all that a function does is return None."""
    return all(
        line.opname in ("RESUME", "NOP", "RETURN_VALUE")
        or (line.opname in ("LOAD_CONST", "RETURN_CONST") and line.argval is None)
        for line in dis.get_instructions(function)
    )


def _require_filled_in(kind: type) -> None:
    methods = dict(inspect.getmembers(kind, inspect.isfunction))
    empty = [name for name, method in methods.items() if _is_empty(method)]
    asked = set(vars(kind)) & set(methods) - {"__init__", "step"}  # a stub may supply these two
    if set(empty) & set(vars(kind)) and asked <= set(empty):
        raise NotAttemptedError
    if empty:
        names = listed(methods[name].__qualname__ for name in empty)
        raise WrongAnswerError(
            f"There is no code yet in {names}. If that belongs to an earlier stage, finish it and "
            "run the later cells again, or build on its folded solution."
        )


def built(answer: Any, stage: int, needs: Sequence[str] = ("step",), **settings: Any) -> Any:
    """Return a new controller from the student's class, or from their function that makes one."""
    wanted = "the class itself" if settings else "the function itself"
    require(callable(answer), f"Hand in {wanted}, with no brackets after its name.")
    if isinstance(answer, type):
        _require_filled_in(answer)
    with own_work(stage):
        try:
            inspect.signature(answer).bind(**settings)
        except TypeError as error:
            call = f"{getattr(answer, '__name__', 'it')}({', '.join(f'{k}=…' for k in settings)})"
            raise WrongAnswerError(f"The check calls {call}, and Python says: {error}.") from None
        pilot = attempted(answer(**settings))
    require(not isinstance(pilot, type), "Return a controller: call the class with its settings.")
    require(not isinstance(pilot, PID), "That is the rival's PID. Enter a controller of your own.")
    _require_filled_in(type(pilot))
    for name in needs:
        require(hasattr(pilot, name), f"Your controller needs {name}, and has none.")
    return pilot


class Flight(NamedTuple):
    """What happened, with one value per sample."""

    title: str
    motion: Motion
    time: Floats
    r: Floats
    y: Floats
    u: Floats
    f: Floats
    f_hat: Floats  # NaN if the controller shows no estimate
    plan: Floats  # its r_plan, or NaN
    lost: bool  # it was given up early

    def during(self, start: float, end: float = math.inf) -> Any:
        return (self.time >= start - _INSTANT) & (self.time < end - _INSTANT)

    def error(self, start: float, end: float = math.inf) -> float:
        """Return the largest distance from the set-point between two times, in cm."""
        return 100 * largest((self.y - self.r)[self.during(start, end)])

    def plot(self, low: Any, high: Any) -> Plot:
        curves = {"your drone": self.y, "set-point": self.r}
        if np.isfinite(self.plan).all():
            curves["your plan"] = self.plan
        return Plot("what is allowed", "height in m", self.time, curves, low, high)

    def band(self, width: float, start: float) -> Floats:
        """Return the room on either side of a curve, which is unlimited before `start`."""
        return np.where(self.during(start), width, np.inf)

    def played(self, text: str, bounds: Sequence[Bound] = (), plots: Sequence[Plot] = ()) -> str:
        """Return a message that comes with the flight's animation."""
        signals: dict[str, Any] = {"reference": self.r}
        if np.isfinite(self.f_hat).all():
            signals |= {"estimate": self.f_hat, "disturbance": self.f}
        message = Illustrated(text, bounds, plots)
        message.animation = partial(animate, self.motion, title=self.title, **signals)
        return message

    def require(self, condition: Any, what_is_off: str) -> None:
        require(condition, self.played(f"{self.title}: {what_is_off}"))

    def require_stable(self, advice: str) -> None:
        self.require(not self.lost, f"the loop is unstable, and the flight was given up. {advice}")

    def meets(self, *bounds: Bound, advice: str, plots: Sequence[Plot] = ()) -> str:
        """Hold the flight to its bounds. Met or not, the student gets to watch it."""
        missed = shortfall(bounds)
        require(not missed, self.played(f"{self.title}. {missed} {advice}", bounds, plots))
        return self.played(meets(*bounds))


def fly(
    title: str,
    pilot: Any,
    stage: int,
    drone: Drone,
    orders: Mapping[float, float],
    t_end: float,
    dt: float,
    hover: float | None = None,
    control: Callable[[float, float], Any] | None = None,
) -> Flight:
    """Take off from the ground, or start in a hover at that height. `control` replaces `step`.

    `orders` maps each time in s to the height that is ordered from then on.
    """
    weight = (drone.mass + drone.parcel) * drone.gravity
    motion = drone.start(dt) if hover is None else drone.start(dt, y=hover, u=weight)
    control, rows = control or pilot.step, []

    def go_on(samples: int) -> bool:
        for _ in range(samples):
            r = orders[max(since for since in orders if motion.t >= since - _INSTANT)]
            u = control(r, motion.measure())
            require(u is not None, "Your controller returned None, where the thrust is due.")
            u = _number(u)
            require(math.isfinite(u), f"At {motion.t:g} s your controller returned {u}.")
            f_hat, plan = _number(getattr(pilot, "f_hat", math.nan)), getattr(pilot, "r_plan", None)
            rows.append((r, f_hat, plan if isinstance(plan, float) else math.nan))
            motion.advance(u)
            if not abs(motion.state.y - r) < _LOST or abs(u) > 1e4 * weight:
                return False
        return True

    with own_work(stage):
        if hover is not None:
            pilot.reset(y=hover, u=weight)
        going = go_on(_WATCHED)
    going = going and go_on(round(t_end / dt) - _WATCHED)
    r, f_hat, plan = np.array(rows).T
    # The true f depends on the model, so take the controller's own where it shows one.
    f = total_disturbance(motion, getattr(pilot, "b0", None), 2, getattr(pilot, "known_delay", 0))
    y, lost = motion.history.y, not going
    return Flight(title, motion, motion.time, r, y, motion.u, f, f_hat, plan, lost)


def _number(value: Any) -> float:
    return value if isinstance(value, float) else float(numbers(value, 1)[0])  # `numbers` is slow


# The contest. All its values are the kit's own choice.

CONTEST_DT, MAX_THRUST = 0.02, 30.0
FENCE = 0.5  # m; without it, an optimiser dives to the ground while the error does not count
_ORDERS = {0.0: 3.0, 6.0: 1.0, 12.0: 4.0}
_GRACE, _END = 2.5, 16  # s; the error counts from this long after each order
_WEAR = 5.0  # the points for a mean change in thrust of 1 N per sample
_realistic = partial(Drone.realistic, max_thrust=MAX_THRUST, pick_up=4, drop=10)
FLEET = [
    _realistic(mass=0.85, parcel=0.3, motor_lag=0.05, delay=0.04, drag=0.1, seed=0),
    _realistic(mass=1.0, parcel=0.5, motor_lag=0.03, delay=0.02, drag=0.3, seed=1),
    _realistic(mass=1.2, parcel=0.25, motor_lag=0.07, delay=0.05, drag=0.2, seed=2),
    _realistic(mass=1.35, parcel=0.6, motor_lag=0.04, delay=0.03, drag=0.15, seed=3),
    _realistic(mass=1.55, parcel=0.45, motor_lag=0.06, delay=0.04, drag=0.25, seed=4),
]


class PID:
    """The rival: set-point weights b and c, a second-order filter, and back-calculation.

    Its integrator starts at `head_start`, which speeds up the take-off. The defaults are the best
    found for the contest's own score and fleet; see benchmarks/drone_contest.py.
    """

    def __init__(
        self,
        kp: float = 26.0,
        ki: float = 41.1,
        kd: float = 8.68,
        b: float = 0.651,
        c: float = 0.387,
        lag: float = 0.0253,
        tracking: float = 0.166,
        head_start: float = 58.5,
    ) -> None:
        self.kp, self.ki, self.kd, self.b, self.c = kp, ki, kd, b, c
        self.smoothing, self.unwinding = (1 - math.exp(-CONTEST_DT / t) for t in (lag, tracking))
        self.integral, self.y_filtered, self.lagged = head_start, 0.0, 0.0

    def step(self, r: float, y: float) -> float:
        self.y_filtered += self.smoothing * (y - self.y_filtered)
        y = self.y_filtered
        change = self.smoothing * (self.c * r - y - self.lagged)
        self.lagged += change
        u = self.kp * (self.b * r - y) + self.integral + self.kd * change / CONTEST_DT
        u_lim = min(max(u, 0.0), MAX_THRUST)
        self.integral += self.ki * CONTEST_DT * (r - y) + self.unwinding * (u_lim - u)
        return u_lim


def deliver(pilot: Any, drone: Drone) -> Flight:
    return fly("The delivery", pilot, 9, drone, _ORDERS, _END, CONTEST_DT)


@cache
def rival_flights() -> list[Flight]:
    return [deliver(PID(), drone) for drone in FLEET]


def crashed(flight: Flight) -> bool:
    return flight.lost or bool((flight.y[flight.during(_GRACE)] < FENCE).any())


def points(flight: Flight) -> tuple[float, float]:
    """Return the points for the mean error in cm, and those for wear. Fewer are better."""
    counted = flight.during(0)
    for since in _ORDERS:
        counted &= ~flight.during(since, since + _GRACE)
    error = 100 * np.abs(flight.y - flight.r)[counted].mean()
    return float(error), _WEAR * float(np.abs(np.diff(flight.u)).mean())
