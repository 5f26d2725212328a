"""Right answers to the project's stages, variously written, and the mistakes students make."""

import inspect
import json
import math
import re
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.exercises import flights
from adrc_kit.exercises.self_check import assess

COURSE = Path(__file__).parents[2] / "notebooks"


def classes_of(path):
    """Run the cells that define the controllers, without grading them."""
    names = {"__name__": "student", "math": math, "grade": lambda *_: None}
    for cell in json.loads(path.read_bytes())["cells"]:
        source = "".join(cell["source"])
        if source.startswith(("class Pilot", "def fly", "# Folded solution")):
            exec(source, names)
    return names


LESSON = classes_of(COURSE / "17_drone_project.ipynb")
Folded2, Folded3, Folded4, Folded5, Folded6, Folded7, Folded8 = (
    LESSON[f"Folded{n}"] for n in range(2, 9)
)
WORKED = classes_of(COURSE / "solutions" / "17_drone_project.ipynb")
Pilot2, Pilot3, Pilot4, Pilot5, Pilot6, Pilot7, Pilot8 = (WORKED[f"Pilot{n}"] for n in range(2, 9))


def changed(base, **methods):
    return type("Mine", (base,), methods)


def loop(drone, controller, r, t_end, mistake=""):
    flight = drone.start(0.02 if mistake == "fixed dt" else controller.dt)
    y, u = flight.measure(), 0
    while flight.t < t_end:
        if mistake != "measures once":
            y = flight.state.y if mistake == "true height" else flight.measure()
        if mistake == "no brackets":
            y = flight.measure
        if mistake == "steps twice":
            controller.step(r, y)
        before, u = u, controller.step(*((y, r) if mistake == "swapped" else (r, y)))
        if mistake != "never advances":
            flight.advance(before if mistake == "late" else u)
    return None if mistake == "no return" else flight


class Matrices:
    """All stages but the planner in one class, with NumPy, and predicting first."""

    def __init__(self, b0, w_cl, k_eso, dt, low=-np.inf, high=np.inf, known_delay=0):
        self.b0, self.dt, self.limits = b0, dt, (low, high)
        self.A = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
        self.b = b0 * np.array([dt**2 / 2, dt, 0])
        p, q = -np.expm1(-w_cl * dt), -np.expm1(-k_eso * w_cl * dt)
        self.k = np.array([p**2 / dt**2, p * (4 - p) / (2 * dt), 1])
        self.l = np.array([1 - (1 - q) ** 3, 3 * q**2 * (2 - q) / (2 * dt), q**3 / dt**2])
        self.x, self.sent = np.zeros(3), deque([0.0] * (known_delay + 1), known_delay + 1)

    @property
    def f_hat(self):
        return self.x[2]

    def reset(self, y, u):
        self.x, self.start, self.t = np.array([y, 0, -self.b0 * u]), y, 0
        self.sent.extend([u] * len(self.sent))

    def step(self, r, y):
        x = self.A @ self.x + self.b * self.sent[0]
        self.x = x + self.l * (y - x[0])
        self.sent.append(np.clip((self.k[0] * r - self.k @ self.x) / self.b0, *self.limits))
        return self.sent[-1]

    def land(self, distance):
        self.t = math.inf if distance < 0.005 else self.t + self.dt
        if self.t == math.inf:
            return 0
        return self.step(max(self.start - 0.7 * self.t, -0.03), distance)


class ChapterOne:
    """Euler's rule in one method, with the measured height in the control law."""

    def __init__(self, b0, w_cl, k_eso, dt):
        self.b0, self.w, self.o, self.dt = b0, w_cl, w_cl * k_eso, dt
        self.y = self.v = self.f_hat = 0

    def step(self, r, y):
        u = (self.w**2 * (r - y) - 2 * self.w * self.v - self.f_hat) / self.b0
        e = y - self.y
        self.y += self.dt * (self.v + 3 * self.o * e)
        self.v += self.dt * (self.f_hat + self.b0 * u + 3 * self.o**2 * e)
        self.f_hat += self.dt * self.o**3 * e
        return u


class MeasuredHeight(Pilot2):
    """The frame's attributes, but a `control` that takes the measurement too."""

    def control(self, r, y):
        return (self.k[0] * (r - y) - self.k[1] * self.v_hat - self.f_hat) / self.b0

    def step(self, r, y):
        self.correct(y)
        u = self.control(r, y)
        self.predict(u)
        return u


class Wrapper:
    def __init__(self, make, **settings):
        self.inner, self.dt, self.f_hat = make(**settings), settings["dt"], 0.0

    def step(self, r, y):
        return self.inner.step(r, y)


def kit(**settings):
    return adrc.StateSpaceADRC(adrc.Design(order=2, **settings))


READY_MADE = kit(b0=1, w_cl=2, k_eso=8, dt=0.01)


def law(sign=-1, scale=lambda self: self.b0):
    def control(self, r):
        wanted = self.k[0] * (r - self.y_hat) - self.k[1] * self.v_hat
        return (wanted + sign * self.f_hat) / scale(self)

    return changed(Pilot2, control=control)


def limited(told):
    def step(self, r, y):
        self.correct(y)
        u = self.control(r)
        self.predict(told(self, u))
        return min(max(u, self.low), self.high)

    return changed(Pilot4, step=step)


def landing(pace=0.6, floor=-0.1, cut=0.0):
    def land(self, distance):
        self.landed = self.landed or distance <= cut
        self.clearance = max(self.clearance - pace * self.dt, floor)
        return 0.0 if self.landed else self.step(self.clearance, distance)

    return changed(Pilot5, land=land)


def tuned(kind=Pilot6, **changes):
    settings = {"b0": 1, "w_cl": 3, "k_eso": 5, "dt": 0.02, "low": 0, "high": 25, "known_delay": 6}
    return lambda: kind(**settings | changes)


def han(self, gap):
    a, dt = self.max_acceleration, self.dt
    gap -= dt * self.v_plan
    wanted = np.sign(gap) * (np.sqrt((a * dt) ** 2 + 8 * a * abs(gap)) - a * dt) / 2
    return np.clip(((gap / dt if abs(gap) <= a * dt**2 else wanted) - self.v_plan) / dt, -a, a)


def bang_bang(self, gap):
    a = self.max_acceleration
    return a * np.sign(gap - self.v_plan * abs(self.v_plan) / (2 * a))


def spring(self, gap):
    return np.clip(16 * gap - 8 * self.v_plan, -self.max_acceleration, self.max_acceleration)


def climbs_only(self, gap):
    a = self.max_acceleration
    return a if self.v_plan < np.sqrt(2 * a * max(gap, 0)) else -a if gap > -1 else 0


def planned(planner, speed=1, acceleration=1):
    def control(self, r):
        a = planner(self, r - self.r_plan)
        u = Pilot6.control(self, self.r_plan)
        u += (speed * self.k[1] * self.v_plan + acceleration * a) / self.b0
        self.r_plan += self.dt * self.v_plan
        self.v_plan += self.dt * a
        return u

    return changed(Pilot7, control=control)


class MovingOrigin(Folded7):
    """Chapter 10's way: heights are offsets from the last measurement."""

    last = 0.0

    def reset(self, y, u):
        super().reset(0.0, u)
        self.last = y

    def step(self, r, y):
        self.y_hat, self.r_plan = self.y_hat - (y - self.last), self.r_plan - (y - self.last)
        self.last = y
        return super().step(r - y, 0.0)


class FixedOrigin(Pilot8):
    def reset(self, y, u):
        self.origin = 4200.0
        Pilot7.reset(self, y - 4200, u)


class NeedsReset(Pilot7):
    def reset(self, y, u):
        self.base = y
        super().reset(0.0, u)

    def step(self, r, y):
        return super().step(r - self.base, y - self.base)


@pytest.mark.parametrize(
    ("stage", "answer"),
    [
        (1, loop),
        (2, ChapterOne),
        (2, Matrices),
        (2, Pilot3),
        (2, MeasuredHeight),
        (3, Matrices),
        (3, changed(Folded2, gains=Pilot3.gains, predict=Pilot3.predict)),
        (4, Matrices),
        (5, Matrices),
        (5, landing(pace=0.45, cut=0.005)),
        (5, landing(pace=0.9, floor=-0.02)),
        (6, tuned(Matrices, w_cl=2, k_eso=8)),
        (6, tuned(w_cl=4, k_eso=2, known_delay=7)),
        (7, planned(han)),
        (7, planned(bang_bang)),
        (8, MovingOrigin),
        (9, tuned(Matrices, high=30, known_delay=3)),
        (9, tuned(Folded8, w_cl=4, k_eso=3, high=30, known_delay=3, max_acceleration=2)),
    ],
)
def test_a_right_answer_passes(stage, answer):
    status, message = assess(f"17.{stage}", answer)
    assert status == "passed", message


def only_y(self, y):
    self.y_hat += self.l[0] * (y - self.y_hat)
    self.v_hat += self.l[1] * (y - self.y_hat)


def rates(self):
    k, l = Pilot2.gains(self)
    return k, [gain / self.dt for gain in l]


def per_second(self, y):
    Pilot2.correct(self, self.y_hat + self.dt * (y - self.y_hat))


def innovation_thrice(self, y):
    only_y(self, y)
    self.f_hat += self.l[2] * (y - self.y_hat)


def speed_first(self, u):
    a = self.b0 * u + self.f_hat
    self.v_hat += self.dt * a
    self.y_hat += self.dt * self.v_hat + self.dt**2 / 2 * a


def pop_first(self, u):
    Pilot5.predict(self, self.under_way.pop(0))
    self.under_way.append(u)


def reset_without_b0(self, y, u):
    Pilot5.reset(self, y, u / self.b0)


def reset_at_altitude(self, y, u):
    self.origin = y
    Pilot7.reset(self, y, u)


def in_one_method(kind):
    """Hide the frame's methods from the judge, which must then go by the flight alone."""

    class Hidden(Wrapper):
        def step(self, r, y):
            u = self.inner.step(r, y)
            self.f_hat, self.b0 = self.inner.f_hat, self.inner.b0
            return u

    return partial(Hidden, kind)


MISTAKES = [
    (1, partial(loop, mistake="no brackets"), "with its brackets"),
    (1, partial(loop, mistake="fixed dt"), "dt is 0.05 s, but you used 0.02 s"),
    (1, partial(loop, mistake="measures once"), "old reading"),
    (1, partial(loop, mistake="true height"), "true height"),
    (1, partial(loop, mistake="steps twice"), "exactly once"),
    (1, partial(loop, mistake="swapped"), "set-point first"),
    (1, partial(loop, mistake="never advances"), "never ends"),
    (1, partial(loop, mistake="late"), "Apply each thrust"),
    (1, partial(loop, mistake="no return"), "Return the flight"),
    (1, lambda drone, c, r, t_end: adrc.simulate(drone, c, t_end, r).motion, "its simulate"),
    (2, Pilot2(b0=1, w_cl=2, k_eso=8, dt=0.01), "the class itself"),
    (2, changed(Pilot2, gains=rates), "multiplied by dt"),
    (2, changed(Pilot2, correct=only_y), r"correct changes .* 0\]"),
    (2, changed(Pilot2, correct=innovation_thrice), "innovation computed once"),
    (2, changed(Pilot2, correct=per_second), "by dt again"),
    (2, changed(Pilot2, gains=lambda s: ([s.w_cl ^ 2, 4], [1, 1, 1])), r"TypeError.*\^"),
    (2, changed(Pilot2, gains=lambda s: ([2 * s.w_cl, s.w_cl**2], Pilot2.gains(s)[1])), "gains k"),
    (2, changed(Pilot2, predict=lambda s, u: Pilot2.predict(s, u / s.b0)), "predict.12. should"),
    (2, in_one_method(changed(Pilot2, correct=only_y)), "f_hat never changes"),
    (2, changed(LESSON["Pilot2"], gains=Pilot2.gains), "no code yet in Pilot2.control"),
    (2, law(sign=0), "control.3. should return 14, and yours returns 6"),
    (2, in_one_method(law(sign=1)), "never leaves the ground"),
    (2, law(scale=lambda self: 1), "divided by b0"),
    (2, in_one_method(law(scale=lambda self: 1)), "b0 that is missing"),
    (2, partial(Wrapper, kit), "the kit's controllers"),
    (2, partial(Wrapper, lambda **_: READY_MADE), "the kit's controllers"),
    (3, Pilot2, "the loop is unstable"),
    (3, changed(Pilot3, predict=Pilot2.predict), "term with dt²"),
    (3, changed(Pilot3, predict=speed_first), "speed from before"),
    (3, changed(Pilot3, correct=per_second), "by dt again"),
    (3, in_one_method(Pilot2), "the discrete ones"),
    (3, changed(Pilot3, gains=lambda s: (Pilot2.gains(s)[0], Pilot3.gains(s)[1])), "gains k"),
    (3, changed(Pilot3, gains=lambda s: (Pilot3.gains(s)[0], [0.9, 4, 8])), "gains l"),
    (3, changed(LESSON["Pilot2"], gains=Pilot3.gains, predict=Pilot3.predict), "earlier stage"),
    (4, Pilot3, "The check calls Pilot3.*'low'"),
    (4, limited(lambda self, u: u), "windup"),
    (4, limited(lambda self, u: min(u, self.high)), "descent.*windup"),
    (4, changed(Pilot4, step=Pilot3.step), "Return the limited thrust"),
    (4, changed(Pilot4, step=lambda s, r, y: max(min(r, s.low), s.high)), "stays at 20 N"),
    (5, Pilot4, "needs reset"),
    (5, changed(Pilot5, reset=reset_without_b0), "jumps to 40 N"),
    (5, landing(pace=0.9, floor=-0.25), "speed at touchdown"),
    (5, landing(pace=100), "fastest approach.*lower it gradually"),
    (5, landing(pace=0.1), "never touches down"),
    (5, landing(cut=0.1), "keep the motors running"),
    (5, landing(cut=-1), "switch the motors off"),
    (5, changed(Pilot5, reset=lambda s, y, u: Pilot5.reset(s, y, -u)), "jumps to 0 N"),
    (6, tuned(known_delay=0), "thrust that arrives now"),
    (6, tuned(changed(Pilot6, reset=Pilot5.reset)), "fill the queue"),
    (6, tuned(changed(Pilot6, predict=pop_first)), "known_delay=0"),
    (6, tuned(w_cl=2, k_eso=13), "Too much noise"),
    (6, tuned(w_cl=1.5, k_eso=4), "more bandwidth"),
    (6, tuned(dt=0.01), "dt = 0.02 s, not 0.01"),
    (6, tuned()(), "the function itself"),
    (7, changed(Pilot7, control=Pilot6.control), "see only the plan"),
    (7, changed(Pilot7, reset=Pilot6.reset), "start the plan at the hover"),
    (7, planned(han, speed=0), "strays from your plan"),
    (7, planned(han, acceleration=0), "strays from your plan"),
    (7, planned(climbs_only), "gap is negative"),
    (7, planned(lambda self, gap: np.clip(gap - 2 * self.v_plan, -2, 2)), "plan is slow"),
    (7, planned(spring), "brakes too late"),
    (8, Pilot7, "4200 m above sea level.*stored numbers"),
    (8, FixedOrigin, " 0 m above sea level.*hut's altitude"),
    (8, changed(Pilot8, reset=reset_at_altitude), "more than rounding"),
    (8, NeedsReset, "without a reset.*'base'"),
    (9, lambda: Pilot4, "call the class"),
    (9, tuned(b0=20, high=30, known_delay=0), "out of control"),
    (9, tuned(w_cl=1.5, high=30, known_delay=3), "The PID wins.*gap is error"),
    (9, tuned(k_eso=12, high=30, known_delay=4), "gap is wear"),
    (9, lambda: changed(flights.PID, dt=0.02)(), "rival's PID"),
]


@pytest.mark.parametrize(("stage", "answer", "advice"), MISTAKES)
def test_a_mistake_is_diagnosed(stage, answer, advice):
    status, message = assess(f"17.{stage}", answer)
    assert status == "failed", message
    assert re.search(advice, message), message


@pytest.mark.parametrize(
    ("stage", "answer"),
    [
        (1, LESSON["folded_fly"]),
        (1, lambda *given: LESSON["folded_fly"](*given)),
        *((n, LESSON[f"Folded{n}"]) for n in (2, 3, 4, 5, 7, 8)),
        (2, partial(Wrapper, Folded2)),
        (3, changed(Pilot3, gains=Folded3.gains)),
        (4, Folded5),
        (6, tuned(Folded6)),
    ],
)
def test_a_folded_solution_does_not_pass_its_own_stage(stage, answer):
    status, message = assess(f"17.{stage}", answer)
    assert (status, "a folded solution" in message) == ("failed", True)


@pytest.mark.parametrize("stage", range(2, 9))
def test_the_folded_solutions_are_the_worked_ones(stage):
    folded, worked = (
        {name: (f.__code__.co_code, f.__code__.co_consts) for name, f in methods}
        for kind in (LESSON[f"Folded{stage}"], WORKED[f"Pilot{stage}"])
        for methods in [inspect.getmembers(kind, inspect.isfunction)]
    )
    assert folded == worked


@pytest.mark.parametrize(("stage", "answer"), [(3, Pilot2), (4, limited(lambda self, u: u))])
def test_a_failed_flight_is_shown(stage, answer):
    status, message = assess(f"17.{stage}", answer)
    assert status == "failed"
    assert "animateTransform" in message.animation().svg


@pytest.mark.slow
def test_no_small_change_improves_the_rival():
    def score(**changes):
        runs = [flights.deliver(flights.PID(**changes), drone) for drone in flights.FLEET]
        return np.mean([np.inf if flights.crashed(r) else sum(flights.points(r)) for r in runs])

    assert not any(map(flights.crashed, flights.rival_flights()))
    par = score()
    for name, parameter in inspect.signature(flights.PID).parameters.items():
        for factor in 0.85, 1.15:
            assert score(**{name: factor * parameter.default}) > 0.995 * par, name
