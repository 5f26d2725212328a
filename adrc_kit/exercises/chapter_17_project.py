"""Judges for the project's nine stages. Each flies the student's own code."""

import inspect
import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from .. import Design, StateSpaceADRC, simulate
from ..machines import Drone, Motion
from . import flights
from .answers import numbers, written
from .flights import built, fly, own_work
from .self_check import WrongAnswerError, attempted, exercise, require
from .specifications import Plot, largest

_LIMITED = Drone(ground=True, drag=0.2, motor_lag=0.02, min_thrust=0, max_thrust=25)


class _Logger:
    """A controller that notes what the student's loop tells it."""

    def __init__(self, dt: float) -> None:
        self.dt = dt
        self.calls: list[tuple[float, float, float]] = []

    def step(self, r: float, y: float) -> float:
        require(len(self.calls) < 10_000, "Your loop never ends. Does it advance the flight?")
        require(not callable(y), "step needs a reading, so call measure() with its brackets.")
        self.calls.append((r, y, 12 + math.sin(len(self.calls))))
        return self.calls[-1][2]


def _require_loop(answer: Any, dt: float, r: float, t_end: float) -> None:
    drone, logger = Drone(noise=0.01), _Logger(dt)
    with own_work(stage=1):
        flight = answer(drone, logger, r, t_end)
    require(flight is not None or not logger.calls, "Return the flight when the loop is over.")
    require(isinstance(attempted(flight), Motion), "Return what drone.start gave you.")
    require(flight.machine is drone, "Fly the drone that your function is given.")
    require(flight.dt == dt, f"This controller's dt is {dt:g} s, but you used {flight.dt:g} s.")
    samples, wanted = len(flight.time), round(t_end / dt)
    length = f"{t_end:g} s at dt = {dt:g} s are {wanted} samples"
    require(samples in (wanted, wanted + 1), f"{length}, but you advanced {samples} times.")
    require(
        len(logger.calls) == samples,
        f"You called step {len(logger.calls)} times in {samples} samples. A controller has a "
        "memory, so it must be called exactly once in each.",
    )
    twin = drone.start(dt)
    for k, (told_r, told_y, u) in enumerate(logger.calls):
        require(told_r == r, "step takes the set-point first, and then the measurement.")
        true = "Your controller is given the true height, which no real one knows. Measure it."
        require(told_y != twin.state.y, true)
        require(
            flight.u[k] == u,
            f"At sample {k} the controller asked for {u:.2f} N, and the drone got "
            f"{flight.u[k]:.2f} N. Apply each thrust in the sample in which it was computed.",
        )
        stale = f"At sample {k} your controller was given an old reading. Measure in every sample."
        require(told_y == twin.measure(), stale)
        twin.advance(u)


@exercise("17.1", "The loop")
def _loop(answer: Any) -> str:
    require(callable(answer), "Hand in the function itself, with no brackets after its name.")
    _require_loop(answer, dt=0.02, r=2.0, t_end=1.0)
    _require_loop(answer, dt=0.05, r=3.0, t_end=1.5)
    return "Your loop measures, controls and advances, once in each sample."


def _agree(found: Any, *accepted: Any) -> bool:
    """Whether some numbers are those of one of the accepted lists, to three digits."""
    return any(len(found) == len(due) and np.allclose(found, due, 1e-3) for due in accepted)


_ESTIMATES = {"y_hat": 1.0, "v_hat": 0.5, "f_hat": -8.0}  # from which each method is tried


def _changes(pilot: Any, method: Any, argument: float) -> Any:
    """Return how much one call of a method changes each estimate."""
    vars(pilot).update(_ESTIMATES)
    method(argument)
    return numbers([getattr(pilot, name) - start for name, start in _ESTIMATES.items()], 3)


def _fault_in_gains(pilot: Any, design: Design, exact: bool) -> str:
    """Try the gains and `correct`. Unless `exact`, chapter 1's gains count as right too."""
    dt, w = design.dt, design.k_eso * design.w_cl
    rates = np.array([3 * w, 3 * w**2, w**3])
    right_k = [design.k] if exact else [[design.w_cl**2, 2 * design.w_cl], design.k]
    right_l = [design.l] if exact else [dt * rates, design.l]
    k, l = numbers(pilot.k), numbers(pilot.l)
    mismatch = "Your gains {} are {}, but these settings call for {}."
    if not _agree(k, *right_k):
        return mismatch.format("k", written(k, 4), written(right_k[0], 4))
    corrections = _changes(pilot, pilot.correct, _ESTIMATES["y_hat"] + 1)
    if _agree(corrections, *right_l):
        return ""
    if _agree(corrections, rates):
        return "Your gains l are chapter 1's, which are rates. They must be multiplied by dt."
    if not _agree(l, *right_l) and (exact or not _agree(l, rates)):
        return mismatch.format("l", written(l, 4), written(right_l[0], 4))
    if _agree(corrections, dt * l):
        return "Your gains l are per sample already, but correct multiplies them by dt again."
    return (
        "Your gains are right, but for an innovation of 1 m, correct changes y_hat, v_hat and "
        f"f_hat by {written(corrections, 4)}. Each should change by its gain. Is the innovation "
        "computed once, before y_hat changes?"
    )


def _fault_in_model(pilot: Any, design: Design, exact: bool) -> str:
    """Try `control` and `predict`. Unless `exact`, Euler's rule counts as right too."""
    (y_hat, v_hat, f_hat), b0, dt, k = _ESTIMATES.values(), design.b0, design.dt, numbers(pilot.k)
    given = f"With y_hat = {y_hat:g}, v_hat = {v_hat:g} and f_hat = {f_hat:g}"
    vars(pilot).update(_ESTIMATES)
    thrust, due = numbers(pilot.control(3.0), 1), (k[0] * (3 - y_hat) - k[1] * v_hat - f_hat) / b0
    if not _agree(thrust, [due]):
        return (
            f"{given}, control(3) should return {due:.4g}, and yours returns {thrust[0]:.4g}. "
            "Is f_hat cancelled, with the right sign, and is the whole sum divided by b0?"
        )
    a = b0 * 12 + f_hat
    # The share of a dt² that the height gains: 1/2 exactly, and 0 or 1 by Euler's rule.
    shares = [0.5] if exact else [0, 0.5, 1]
    right_moves = [[dt * v_hat + share * a * dt**2, dt * a, 0] for share in shares]
    if _agree(moves := _changes(pilot, pilot.predict, 12.0), *right_moves):
        return ""
    question = "Is the acceleration b0 u + f_hat, and are the results stored in self?"
    if exact:
        question = "Does the height get the term with dt², and the speed from before the sample?"
    return (
        f"{given}, predict(12) should change them by {written(right_moves[0], 4)}, and yours "
        f"changes them by {written(moves, 4)}. {question}"
    )


def _method_at_fault(pilot: Any, design: Design, exact: bool) -> str:
    """Describe the first method of the project's `Pilot` that is off, if one is.

    A flight shows that something is wrong, but seldom where. This only words the advice, and has
    none for a controller that is built otherwise.
    """
    if not {"k", "l", *_ESTIMATES} <= set(getattr(pilot, "__dict__", ())):
        return ""
    try:
        return _fault_in_gains(pilot, design, exact) or _fault_in_model(pilot, design, exact)
    except Exception:  # its methods differ from the frame's, which is no fault
        return ""


@exercise("17.2", "The observer")
def _observer(answer: Any) -> str:
    results: list[str] = []
    signs = "Check the signs, and that each correction of chapter 1 is multiplied by dt."
    second = "The first drone flew well, so look for a b0 that is missing, or a fixed number."
    for mass, w_cl, k_eso, jump in (1, 2.0, 8.0, 25), (4, 3.0, 6.0, 16):  # floats refuse a ^
        pilot = built(answer, 2, ("step", "f_hat"), b0=1 / mass, w_cl=w_cl, k_eso=k_eso, dt=0.01)
        drone = Drone(mass=mass, parcel=mass / 2, drop=6, drag=0.2, ground=True)
        title = f"A drone of {mass} kg, b0 = {1 / mass:g}, w_cl = {w_cl:g}"
        flight = fly(title, pilot, 2, drone, {0: 2.0}, t_end=11, dt=0.01)
        fault = _method_at_fault(pilot, Design(2, 1 / mass, w_cl, k_eso, 0.01), exact=False)
        flight.require_stable(fault or (second if results else signs))
        miss = largest((flight.f_hat - flight.f)[flight.during(5, 6)])
        if results:
            advice = second
        elif np.ptp(flight.f_hat) == 0:
            advice = "Your f_hat never changes. The innovation has to correct it too."
        elif flight.y.max() == 0:
            advice = "The drone never leaves the ground. Is f_hat cancelled, with the right sign?"
        elif miss > 0.2:
            advice = f"The estimate does not find f, so start with the observer. {signs}"
        elif flight.error(5, 6) > 3:
            advice = "The estimate is right, so the fault is in the control law or its gains k."
        else:
            advice = "It hovers well, but reacts at the wrong pace. Check the gains k and l."
        bounds = [
            ("error of f_hat in the hover", miss, 0.2, "m/s²"),
            ("error in the hover", flight.error(5, 6), 3, "cm"),
            ("overshoot", max(0.0, 100 * (flight.y[flight.during(0, 6)].max() - 2)), 5, "cm"),
            ("jump after the drop", flight.error(6), jump, "cm"),
            ("error from 10 s on", flight.error(10), 3, "cm"),
        ]
        results.append(flight.meets(*bounds, advice=fault or advice))
    return results[0]


@exercise("17.3", "Slow sampling")
def _sampling(answer: Any) -> str:
    results = []
    for mass, w_cl, k_eso, dt in (1, 4, 2.5, 0.2), (2, 6, 3, 0.1):
        pilot = built(answer, 3, b0=1 / mass, w_cl=w_cl, k_eso=k_eso, dt=dt)
        drone = Drone(mass=0.85 * mass, parcel=0.15 * mass, drop=9, ground=True)  # b0 is exact
        title = f"{1 / dt:g} samples a second, b0 = {1 / mass:g}, w_cl = {w_cl}"
        flight = fly(title, pilot, 3, drone, {0: 2.0, 6: 3.0}, t_end=12, dt=dt)
        design, time = Design(2, 1 / mass, w_cl, k_eso, dt), flight.time
        advice = _method_at_fault(pilot, design, exact=True) or (
            "Are the gains l and k the discrete ones, and the prediction exact? Does the newest "
            "measurement correct the estimates before they are used?"
        )
        flight.require_stable(advice)
        designed = simulate(drone, StateSpaceADRC(design), time[-1], flight.r).y
        gap = np.round(100 * np.abs(flight.y - designed), 2)  # what is left is rounding
        curves, room = {"your drone": flight.y, "as designed": designed}, flight.band(0.01, start=5)
        plot = Plot("the samples", "height in m", time, curves, designed - room, designed + room)
        climb = "gap to the design in the climb", gap[flight.during(5, 9)].max(), 1, "cm"
        drop = "gap after the drop", gap[flight.during(9)].max(), 1, "cm"
        results.append(flight.meets(climb, drop, advice=advice, plots=[plot]))
    return results[0]


@exercise("17.4", "Limits")
def _limits(answer: Any) -> str:
    results = []
    windup = "This is windup. Is the observer told the thrust that the drone really gets?"
    for mass, low, high in (1, 0, 20), (2, 8, 36):
        pilot = built(answer, 4, b0=1 / mass, w_cl=2.5, k_eso=8, dt=0.01, low=low, high=high)
        drone = replace(_LIMITED, mass=mass, min_thrust=low, max_thrust=high)
        drone = replace(drone, parcel=0.4 * mass, drop=6)
        title = f"Motors that give {low} to {high} N"
        flight = fly(title, pilot, 4, drone, {0: 6.0, 8: 1.0}, t_end=13, dt=0.01)
        stuck = f"the thrust stays at {flight.u[0]:g} N. Are low and high swapped?"
        flight.require(np.ptp(flight.u) > 0, stuck)
        flight.require_stable(windup)
        climb, descent = flight.during(0, 6), flight.during(8)
        beyond = max(0.0, flight.u.max() - high, low - flight.u.min())
        above = max(0.0, 100 * (flight.y[climb].max() - 6))
        below = max(0.0, 100 * (1 - flight.y[descent].min()))
        advice = windup if max(above, below) > 3 else "Does it still pass stage 3?"
        if beyond:
            advice = "Return the limited thrust, within both low and high."
        bounds = [
            ("thrust beyond the limits", beyond, 0, "N"),
            ("overshoot of the climb", above, 3, "cm"),
            ("overshoot of the descent", below, 3, "cm"),
            ("error from 12 s on", flight.error(12), 3, "cm"),
        ]
        plot = flight.plot(np.where(descent, 0.97, -np.inf), np.where(climb, 6.03, np.inf))
        results.append(flight.meets(*bounds, advice=advice, plots=[plot]))
    return results[0]


def _land(answer: Any, height: float, swell: float, period: float, seed: int) -> str:
    pilot = built(answer, 5, ("reset", "land"), b0=1, w_cl=3, k_eso=8, dt=0.01, low=0, high=25)
    drone = replace(_LIMITED, gusts=0.3, swell=swell, swell_period=period, seed=seed)
    title = f"From {height:g} m onto a deck that heaves by ±{swell:g} m"
    flight = fly(title, pilot, 5, drone, {0: 0.0}, 10, 0.01, height, lambda _, y: pilot.land(y))
    flight.require_stable("Does land hand step a set-point, and then the distance?")
    advice = "A set-point of 0 is only approached. Have you tried one a little below it?"
    flight.require(flight.y.min() <= 0, f"it never touches down. {advice}")
    closing, touch = -flight.motion.history.rate, int(np.argmax(flight.y <= 0))
    # A drone that is braking can hit the deck and lift off again between two samples, so
    # take the speed from every sample in which the deck is less than one sample away.
    impact = closing[flight.y <= closing * 0.01].max(initial=closing[touch - 1])
    idle = np.abs(flight.u[flight.during(flight.time[touch] + 0.5)]).max(initial=0)
    if closing.max() > max(1, impact):
        advice = "Start the set-point at the distance of the hover, and lower it gradually."
    elif impact > 0.4:
        advice = "Slow down near the deck, and keep the motors running until you are on it."
    elif idle > 0:
        advice = "Once you have touched down, remember it, and switch the motors off."
    else:
        advice = "The pace of the descent is set by how fast you lower the set-point."
    return flight.meets(
        ("time to touchdown", flight.time[touch], 8, "s"),
        ("fastest approach", closing.max(), 1, "m/s"),
        ("speed at touchdown", impact, 0.4, "m/s"),
        ("bounce", 100 * flight.y[touch:].max(), 1, "cm"),
        ("thrust 0.5 s after touchdown", idle, 0, "N"),
        advice=advice,
    )


@exercise("17.5", "A moving pad")
def _moving_pad(answer: Any) -> str:
    # First try `reset` apart from the landing, with a b0 that is not 1.
    needs = "reset", "land", "step"
    pilot = built(answer, 5, needs, b0=0.5, w_cl=3, k_eso=8, dt=0.01, low=0, high=40)
    with own_work(stage=5):
        pilot.reset(y=2.0, u=20.0)
        thrust = numbers(pilot.step(2.0, 2.0), 1)
    require(
        _agree(thrust, [20]),
        "With b0 = 0.5, and after reset(y=2, u=20), step(2, 2) should keep the thrust at 20 N, "
        f"but it jumps to {thrust[0]:.4g} N. In a hover the speed is 0, and so is b0 u + f.",
    )
    first = _land(answer, height=2.0, swell=0.4, period=5, seed=0)
    _land(answer, height=3.0, swell=0.6, period=6, seed=1)
    _land(answer, height=1.2, swell=0.3, period=4, seed=2)
    return first


def _tuned(answer: Any, stage: int, needs: tuple[str, ...]) -> Any:
    pilot = built(answer, stage, needs=("dt", *needs))
    require(pilot.dt == 0.02, f"This drone is sampled at dt = 0.02 s, not {pilot.dt} s.")
    return pilot


def _require_empty_queue_works(kind: type) -> None:
    """Try a `known_delay` of 0, on which stages 7 and 8 rely."""
    if "known_delay" not in inspect.signature(kind).parameters:
        return
    pilot = built(kind, 6, b0=1, w_cl=2, k_eso=8, dt=0.02, low=0, high=25, known_delay=0)
    try:
        pilot.step(2.0, 0.0)
    except (IndexError, ZeroDivisionError) as error:
        raise WrongAnswerError(
            f"With known_delay=0 the queue is empty, and Python says: {error}. "
            "Put the new thrust in before you take the oldest out."
        ) from None


@exercise("17.6", "Delay and noise")
def _delay_and_noise(answer: Any) -> str:
    pilot = _tuned(answer, 6, needs=("step", "reset"))
    _require_empty_queue_works(type(pilot))
    drone = replace(_LIMITED, parcel=0.3, drop=2, delay=0.12, noise=0.005)
    title = "A delay of 0.12 s, and a noisy sensor"
    flight = fly(title, pilot, 6, drone, {0: 2.0}, t_end=8, dt=0.02, hover=2)
    late = "Is the observer told the thrust that arrives now, and not the one just ordered?"
    flight.require_stable(late)
    ripple, room = flight.u[flight.during(5)].std(), flight.band(0.03, start=5)
    if flight.error(0, 2) > 8:
        advice = (
            "It leaves the hover before anything happens. Does reset call super().reset, and "
            f"fill the queue? {late}"
        )
    elif flight.error(5) > 3 and ripple > 0.8:
        advice = f"The loop rings. {late} If it is, lower the bandwidths."
    elif ripple > 0.8:
        advice = (
            "Too much noise reaches the motors. Which knob decides how far a reading is trusted?"
        )
    else:
        advice = "The motors are calm, so there is room for more bandwidth."
    return flight.meets(
        ("error before the drop", flight.error(0, 2), 8, "cm"),
        ("jump after the drop", flight.error(2), 28, "cm"),
        ("error from 5 s on", flight.error(5), 3, "cm"),
        ("ripple of the thrust", ripple, 0.8, "N"),
        advice=advice,
        plots=[flight.plot(flight.r - room, flight.r + room)],
    )


def _planner(answer: Any, stage: int, limit: float, **tuning: Any) -> Any:
    settings = tuning | {"low": 0, "high": 25, "known_delay": 0, "max_acceleration": limit}
    return built(answer, stage, ("step", "reset"), **settings)


@exercise("17.7", "A planned path")
def _planned_path(answer: Any) -> str:
    results: list[str] = []
    for mass, start, target, limit in (1, 1.0, 7.0, 2.0), (1.4, 5.0, 2.0, 3.0):
        pilot = _planner(answer, 7, limit, b0=1 / mass, w_cl=2, k_eso=8, dt=0.01)
        drone = replace(_LIMITED, mass=mass, drag=0.05, motor_lag=0.01)
        title = f"From {start:g} m to {target:g} m, max_acceleration = {limit:g}"
        flight = fly(title, pilot, 7, drone, {0: start, 1: target}, t_end=8, dt=0.01, hover=start)
        flight.require_stable("Does the plan itself come to rest at the target?")
        acceleration = largest(np.diff(flight.motion.history.rate)) / 0.01
        overshoot = max(0.0, 100 * (np.sign(target - start) * (flight.y - target)).max())
        arrival = flight.time[np.abs(flight.y - flight.r) > 0.1].max(initial=1) + 0.01 - 1
        allowed = round(1.2 * 2 * math.sqrt(abs(target - start) / limit), 1)  # 20 % over the least
        if flight.error(0, 1) > 5:
            advice = "It moves before it is told to. Does reset start the plan at the hover?"
        elif results:
            advice = "The climb was right. Now the gap is negative and b0 is not 1: check both."
        elif acceleration > 2 * limit:  # more than any lack of feed-forward causes
            advice = "Does the control law see only the plan, and does the plan keep the limit?"
        elif (stray := 100 * largest(flight.y - flight.plan)) > 10:
            advice = (
                f"The drone strays from your plan by {stray:.0f} cm. Are both the plan's speed and "
                "its acceleration fed forward?"
            )
        elif overshoot > 10:
            advice = "The plan brakes too late. From which speed can it still stop at the target?"
        elif acceleration > 1.2 * limit:
            advice = "Does the plan keep the limit, both when it speeds up and when it brakes?"
        else:
            advice = "The plan is slow. Let it use the whole acceleration, and brake late."
        bounds = [
            ("acceleration", acceleration, round(1.2 * limit, 1), "m/s²"),
            ("overshoot", overshoot, 10, "cm"),
            ("time to arrive within 10 cm", arrival, allowed, "s"),
        ]
        room = flight.band(0.1, start=1 + allowed)
        plot = flight.plot(flight.r - room, flight.r + room)
        results.append(flight.meets(*bounds, advice=advice, plots=[plot]))
    return results[0]


def _in_float32(value: Any) -> Any:
    """Return a number as float32 stores it, and round whatever a container holds."""
    if isinstance(value, float):
        return float(np.float32(value))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        value[...] = value.astype(np.float32)
    elif isinstance(value, list | deque):
        for i, entry in enumerate(list(value)):
            value[i] = _in_float32(entry)
    elif isinstance(value, dict):
        value.update({key: _in_float32(entry) for key, entry in value.items()})
    elif type(value) is tuple:
        return tuple(map(_in_float32, value))
    elif hasattr(value, "step") and not isinstance(value, type):  # a controller, or one inside it
        _in_float32(getattr(value, "__dict__", None))
    return value


class _OnAChip:
    """The student's controller with a memory of float32, and heights counted from sea level."""

    def __init__(self, pilot: Any, altitude: float) -> None:
        self.pilot, self.altitude = pilot, altitude

    def reset(self, y: float, u: float) -> None:
        self.pilot.reset(y=_in_float32(y + self.altitude), u=u)

    def step(self, r: float, y: float) -> Any:
        _in_float32(self.pilot)
        return self.pilot.step(_in_float32(r + self.altitude), _in_float32(y + self.altitude))


@exercise("17.8", "Number types")
def _number_types(answer: Any) -> str:
    advice_at = {
        0.0: "This is at sea level. Have you written the hut's altitude into your code?",
        4200.0: "At sea level it flew well. Which of your stored numbers are large up here, and "
        "how much do they change in one sample?",
    }
    tuning = {"b0": 1, "w_cl": 2, "k_eso": 4, "dt": 0.001}
    for altitude, advice in advice_at.items():
        pilot = _OnAChip(_planner(answer, 8, limit=2, **tuning), altitude)
        title = f"A climb of 0.5 m, {altitude:g} m above sea level"
        flight = fly(title, pilot, 8, _LIMITED, {0: 1.5}, t_end=6, dt=0.001, hover=1)
        if flight.lost or flight.error(4) > 20:  # cm; rounding costs only a few
            advice = (
                "That is more than rounding explains. Do reset and step count every height, the "
                "set-point too, from the same place?"
            )
        flight.require_stable(advice)
        shown = flight.during(1.5)
        error, room = 1000 * (flight.y - flight.r)[shown], flight.band(5, start=4)[shown]
        plot = Plot("from close by", "error in mm", flight.time[shown], error, -room, room)
        bound = "error from 4 s on", round(10 * flight.error(4), 1), 5, "mm"
        result = flight.meets(bound, advice=advice, plots=[plot])
    pilot = _planner(answer, 8, limit=2, **tuning)
    try:
        pilot.step(1.0, 0.0)
    except (AttributeError, TypeError) as missing:
        raise WrongAnswerError(
            "Both climbs are right. But stage 9 takes off without a reset, and then Python says: "
            f"{missing}. Whatever reset sets needs a first value, in the class or in __init__."
        ) from None
    return result


@exercise("17.9", "The delivery")
def _delivery(answer: Any) -> str:
    yours = [flights.deliver(_tuned(answer, 9, needs=("step",)), drone) for drone in flights.FLEET]
    advice = "Does it ring, because b0 is too small or the loop too fast? Or is it sluggish?"
    for number, flight in enumerate(yours, 1):
        if flights.crashed(flight):
            message = f"Drone {number} is out of control, or below {flights.FENCE} m. {advice}"
            raise WrongAnswerError(flight._replace(title=f"Drone {number}").played(message))
    rival = flights.rival_flights()
    your_points, rival_points = (np.array([*map(flights.points, side)]) for side in (yours, rival))
    score, par = your_points.sum(axis=1).mean(), rival_points.sum(axis=1).mean()
    winner = "You win" if score < par else "The PID wins"
    if abs(score - par) <= 0.02 * par:
        winner = "That is within 2 %, so it is a draw"
    tally = "{:.2f} points ({:.2f} for error and {:.2f} for wear)"
    message = (
        f"You score {tally.format(score, *your_points.mean(axis=0))}, and the PID "
        f"{tally.format(par, *rival_points.mean(axis=0))}. Fewer are better. {winner}."
    )
    worst = int(your_points.sum(axis=1).argmax())
    flight = yours[worst]._replace(title=f"Your hardest drone, number {worst + 1}")
    pass_mark = 1.1 * par  # within reach of tuning by hand, where the PID had a search
    if score <= pass_mark:
        return flight.played(message)
    error_excess, wear_excess = (your_points - rival_points).mean(axis=0)
    advice = "Most of the gap is wear: the thrust is too restless."
    if error_excess > wear_excess:
        advice = "Most of the gap is error: look at whether the drone is late, or rings."
    curves = {"yours": flight.y, "PID": rival[worst].y, "set-point": flight.r}
    plot = Plot(flight.title, "height in m", flight.time, curves)
    message += f" To pass you need {pass_mark:.2f} at most. {advice}"
    raise WrongAnswerError(flight.played(message, plots=[plot]))
