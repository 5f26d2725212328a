"""Judges for chapters 13 to 16: moving set-points, any order, hard plants, and the robot joint."""

import math
from dataclasses import replace
from typing import Any

import control as ct
import numpy as np
import sympy as sp

from .. import Design, Limiter, StateSpaceADRC, simulate
from ..analysis import margins
from ..machines import Joint
from ..paper.symbols import T, w_cl, z_cl
from .answers import listed, numbers, require_design, require_same_controller, told_apart, written
from .formulas import expressions, require_equal, require_formulas
from .self_check import attempted, exercise, require
from .specifications import Plot, largest, meets, settling_time, step_and_load, within

_ENCODER = 2 * math.pi / 16384
_JOINT = Joint(max_torque=10, motor_lag=0.005, delay=0.002, damping=0.05, resolution=_ENCODER)


@exercise("13.1", "Folding at third order")
def _folding(answer: Any) -> str:
    wanted = {"c_1": 3 / w_cl, "c_2": 3 / w_cl**2, "c_3": 1 / w_cl**3}
    slips = {3 * w_cl**2: "These are the weights in k_1 (r* - r). Did you divide by k_1?"}
    require_formulas(answer, wanted, {w_cl: 5}, slips)
    return "With this set-point, y = r satisfies the ordinary control law."


@exercise("13.2", "A bent shaft", successor="13.4")
def _bent_shaft(answer: Any) -> str:
    for w in 6.0, 2.5:
        f, case, near = numbers(answer(w)), f"For w = {w:g}", 1e-3 * w
        require(len(f) == 25, f"F needs five rows of five entries, and not {len(f)} in all.")
        require(np.isfinite(f).all(), f"{case}, some entries of F are not finite.")
        roots, eigenvectors = np.linalg.eig(f.reshape(5, 5))
        require(
            roots.real.max() < near,
            f"{case}, your model contains a disturbance that grows exponentially. Check the signs, "
            "and that each coefficient stands in the column of its own derivative.",
        )
        held = listed(f"{each:g}" for each in np.unique(np.abs(roots.imag).round(3)))
        decay = ", and some of it dies away" if roots.real.min() < -near else ""
        content = f"The frequencies in your model are {held} rad/s{decay}."
        for frequency in 0, w, 2 * w:
            part = f"the sine of {frequency:g} rad/s" if frequency else "the constant"
            off = np.abs(roots - 1j * frequency)
            lacking = f"{case}, your model lacks {part}: m has no zero there. {content}"
            require(off.min() < near, lacking)
            require(
                abs(eigenvectors[0, off.argmin()]) > 1e-9,
                f"{case}, your model contains {part}, but it never reaches the first state. That "
                "state must be the whole of f, since it alone acts on the motor.",
            )
    return "The model holds the constant and both sines, and all three reach f."


@exercise("13.3", "A sealed controller")
def _sealed(answer: Any) -> str:
    sent = numbers([answer(k / 100) for k in range(401)] if callable(answer) else answer)
    wrong_count = f"Hand in one set-point for each of the 401 samples, and not {len(sent)} values."
    if len(sent) == 3 * 401:
        wrong_count += " Combine position, speed and acceleration into one signal."
    require(len(sent) in {1, 401}, wrong_count)
    servo = StateSpaceADRC(Design(2, 4, 5, 6, 0.01), limiter=Limiter(-12, 12))
    run = simulate(ct.tf(4, [1, 2, 0]), servo, 4, np.broadcast_to(sent, 401))
    settling, planned = (settling_time(run.time, signal - 20, 0.4) for signal in (run.y, run.r))
    # A folded plan starts with a jump, or leads the roller past the target and comes back.
    bare_plan = abs(run.r[0]) < 0.01 and np.diff(run.r).min() > -1e-3
    advice = ""
    if bare_plan and within(planned, 2.35) and not within(settling, 2.35):
        advice = (
            "Your set-point arrives in time, but the roller lags. "
            "Did you add the planned speed and acceleration to it, as in exercise 13.1?"
        )
    low = np.where(run.time >= 2.35, 19.6, -np.inf)
    return meets(
        ("settling time", settling, 2.35, "s"),
        ("overshoot", max(0.0, 5 * (run.y.max() - 20)), 1, "%"),
        ("drive before the limiter", largest(run.u), 12, "V"),
        plots=[
            Plot("the move", "angle in rad", run.time, run.y, low, 20.2),
            Plot("before the limiter", "drive in V", run.time, run.u, -12, 12, held=True),
        ],
        advice=advice,
    )


def _require_plan(answer: Any, distance: float, top_speed: float, a: float) -> None:
    dt, time = 0.01, 0.01 * np.arange(401)
    case = f"For distance = {distance:g}, top_speed = {top_speed:g} and a = {a:g}"
    result = attempted(answer(distance, top_speed, a))
    given = numbers(result)
    wrong_count = f"{case}, return position, speed and acceleration, each with 401 finite values."
    require(len(given) == 3 * len(time) and np.isfinite(given).all(), wrong_count)
    require(len(result) == 3, f"{case}, return the signals as three rows, and not as columns.")
    r, rate, acceleration = given.reshape(3, -1)
    require(abs(r[0]) + abs(rate[0]) <= 2 * a * dt, f"{case}, your plan must start at rest at 0.")
    slopes = ("speed", r, rate, top_speed), ("acceleration", rate, acceleration, a)
    for name, signal, slope, limit in slopes:
        # A formula that is sampled, or any rule of integration, is off by a few samples' change.
        require(
            largest(signal - dt * np.cumsum(slope)) <= 4 * dt * max(limit, largest(slope)),
            f"{case}, your {name} is not the derivative of the signal before it, so feed-forward "
            "would push the roller off the plan. Return position, speed and acceleration, in "
            "that order.",
        )
    peak = min(top_speed, np.sqrt(a * abs(distance)))
    deadline = round(1.1 * (abs(distance) / peak + peak / a), 2)  # 10 % over the fastest move
    meets(
        ("speed", largest(rate), 1.02 * top_speed, "rad/s"),
        ("acceleration", largest(acceleration), 1.02 * a, "rad/s²"),
        ("time to come within 0.02 rad", settling_time(time, r - distance, 0.02), deadline, "s"),
        ("acceleration in the last 0.3 s", largest(acceleration[-30:]), 0.5, "rad/s²"),
        plots=[
            Plot("position", "rad", time, r),
            Plot("speed", "rad/s", time, rate, -1.02 * top_speed, 1.02 * top_speed),
            Plot("acceleration", "rad/s²", time, acceleration, -1.02 * a, 1.02 * a, held=True),
        ],
        advice=f"{case}, see your plan below.",
    )


@exercise("13.4", "A planner with a speed limit")
def _speed_limit(answer: Any) -> str:
    for move in (25, 12, 20), (3, 12, 20), (-10, 5, 8):  # long, too short to cruise, backwards
        _require_plan(answer, *move)
    return "Long, short and backward moves all keep to both limits, and arrive in good time."


@exercise("14.1", "Two gains for every order", successor="14.4")
def _two_gains(answer: Any) -> str:
    n, p = sp.Symbol("n", integer=True, positive=True), sp.Symbol("p")
    wanted = {"k_1": p**n / T**n, "k_2": (n * p ** (n - 1) - (n - 1) * p**n / 2) / T ** (n - 1)}
    for name, yours in zip(wanted, expressions(answer, list(wanted), n, p, z_cl, T), strict=True):
        require(yours.has(n), f"Your {name} lacks n. One expression has to serve every order.")
        for order in range(2, 7):
            given, right = yours.subs({z_cl: 1 - p, n: order}).doit(), wanted[name].subs(n, order)
            require_equal(given, right, {p: 0.2, T: 0.1}, f"{name} at n = {order}")
    return "Both hold for orders 2 to 6."


@exercise("14.2", "Any plant, any poles", successor="14.5")
def _place(answer: Any) -> str:
    cases: list[Any] = [
        ([0, 1], [1, -1], [0.5, 0, 0]),
        ([0, 0.2, 0.1], [1, -1.5, 0.7], [0.6, 0.5, 0.4, 0.3, 0.2]),
        ([0, 1, 4, 1], [1, -3, 3, -1], [0.7] * 3 + [0.2] * 4),
    ]
    for p, q, poles in cases:
        delta = np.poly(poles)
        case = f"For P = {p}, Q = {q} and Delta = {written(delta, 4)}"
        result = attempted(answer(np.array(p, float), np.array(q, float), delta.copy()))
        if isinstance(result, dict):
            result = [result.get("alpha"), result.get("beta")]
        both = numbers(result)
        require(
            len(both) == 2 * len(q),
            f"{case}, return alpha and beta with {len(q)} entries each, and not {len(both)} in "
            "all. alpha starts with its 1.",
        )
        alpha, beta = np.split(both, 2)
        found = np.convolve(np.convolve([1, -1], q), alpha) + np.append(np.convolve(p, beta), 0)
        yours, right = told_apart(found, delta)
        require(
            np.allclose(found, delta, atol=1e-8),
            f"{case}, your alpha = {alpha.round(4).tolist()} and beta = {beta.round(4).tolist()} "
            f"make the left-hand side {yours}, where {right} is right.",
        )
    return "The poles land where they should, for chains and for a resonant plant."


@exercise("14.3", "A springy belt")
def _belt(answer: Any) -> str:
    design, belt = require_design(answer, dt=0.005), ct.tf(50, [1, 2, 25, 0])
    runs = step_and_load(belt, StateSpaceADRC(design), load=1, t_end=8)
    peak = "peak sensitivity", margins(belt, design).peak_sensitivity, 1.9, ""
    return runs.meets(("position", "mm"), ("drive", "V"), peak, settling=1, effort=10, dip=0.07)


@exercise("14.4", "Where is the sensor?")
def _two_carts(answer: Any) -> str:
    m_1, m_2, k, c = sp.symbols("m_1 m_2 k c")
    cases = {
        "with the sensor on the motor": (2, 1 / m_1),
        "with the sensor on the load": (3, c / (m_1 * m_2)),
        "with no damper": (4, k / (m_1 * m_2)),
    }
    too_low = "that derivative of y does not contain u yet. Differentiate once more."
    too_high = (
        "u shows up in a lower derivative of y. Look for the shortest way from u to y, "
        "and do not count the states."
    )
    found = expressions(answer, 2 * len(cases), m_1, m_2, k, c)
    for case, order, gain in zip(cases, found[::2], found[1::2], strict=True):
        right_order, right_gain = cases[case]
        require(order.is_Integer, f"In each pair the order comes first, and {order} is no order.")
        advice = too_low if order < right_order else too_high
        require(order == right_order, f"The order {case} is not {order}: {advice}")
        require_equal(gain, right_gain, {m_1: 2, m_2: 5, k: 30, c: 0.7}, f"b0 {case}")
    return "One machine has three orders, depending on the shortest way from u to the sensor."


@exercise("14.5", "One class for every order")
def _any_order(answer: Any) -> str:
    advice = "The estimates start at zero, so look at the control law."
    for order in 3, 1, 2, 4, 5:  # first the order that the chapter writes out
        design, chain = Design(order, b0=2, w_cl=1, k_eso=2, dt=0.1), ct.tf(2, [1] + [0] * order)
        theirs = answer(design.k.copy(), design.l.copy(), design.b0, design.dt)
        require_same_controller(theirs, StateSpaceADRC(design), chain, f"At order {order}", advice)
    return "It computes what the kit's controller does, at orders 1 to 5."


@exercise("15.1", "An observer with two speeds")
def _two_speeds(answer: Any) -> str:
    slope, w_1, w_2, k_1 = sp.symbols("L w_1 w_2 k_1")
    # The errors under a ramp, which is the worst case since all the poles are real.
    of_y = slope / (w_1 * w_2)
    of_f = (w_1 + w_2) * of_y
    wanted = {"estimate_bound": of_f, "output_bound": of_y + of_f / k_1}
    require_formulas(answer, wanted, {slope: 2, w_1: 10, w_2: 40, k_1: 5})
    return "The estimate is late by the sum of the two time constants."


class _Recorder:
    """Stands in for a controller. It keeps what it is given, and returns its number of calls."""

    def __init__(self) -> None:
        self.dt = 0.01
        self.calls: list[tuple[float, float]] = []

    def step(self, r: float, y: float) -> float:
        self.calls.append((r, y))
        return float(len(self.calls))


@exercise("15.2", "Anti-aliasing in software")
def _averaging(answer: Any) -> str:
    set_point, periods = 2.0, 6
    for count in 10, 4:
        recorder, ran_at = _Recorder(), []
        wrapper = answer(recorder, count)
        readings = np.random.default_rng(0).uniform(1, 3, periods * count).round(2)
        for k, reading in enumerate(readings.tolist()):
            before = len(recorder.calls)
            output = wrapper.step(set_point, reading)
            latest, where = len(recorder.calls), f"With count = {count}, at reading {k + 1}"
            require(output is not None or not latest, f"{where}, step returns None.")
            (u,) = numbers(output, 1)
            require(u == latest, f"{where}, you return {u:g}, but the latest output is {latest}.")
            ran_at += [k] * (latest - before)
        require(
            len(ran_at) == periods and set(np.diff(ran_at)) == {count},
            f"The controller should run once in every {count} calls, evenly spaced. "
            f"Yours ran {len(ran_at)} times in {len(readings)} calls.",
        )
        # The first run may come before there are enough readings.
        for k, (r, y) in zip(ran_at[1:], recorder.calls[1:], strict=True):
            mean = readings[k + 1 - count : k + 1].mean()
            require(np.isclose(r, set_point), f"The set-point is {set_point:g}; you pass {r:g}.")
            require(
                np.isclose(y, mean),
                f"At reading {k + 1} the controller is given {y:.4g}, "
                f"but the mean of the last {count} readings is {mean:.4g}.",
            )
    return "The controller runs at its own rate, on the mean of the latest readings."


@exercise("15.3", "A rod in a rising wind")
def _rod(answer: Any) -> str:
    design, rod = require_design(answer, dt=0.005), ct.tf(1, [1, 0, -25])
    found = margins(rod, design, delay=2)
    require(
        found.stable,
        "The loop is unstable. A rod that sways slowly needs a faster loop, and one that shakes "
        "needs a slower one, so simulate it to see which you have.",
    )
    run = simulate(rod, StateSpaceADRC(design), 10, reference=0, disturbance=lambda t: t, delay=2)
    return meets(
        ("largest lean", 1000 * largest(run.y), 4.5, "mrad"),
        ("peak sensitivity", found.peak_sensitivity, 2, ""),
        plots=[Plot("a rising load", "lean in mrad", run.time, 1000 * run.y, -4.5, 4.5)],
    )


@exercise("16.1", "How long until it jumps?")
def _waiting_time(answer: Any) -> str:
    gain, e, b0, w, torque = sp.symbols("K e b0 w torque")
    integral_gain = w_cl * w**2 / (b0 * (w_cl + 2 * w))
    example = {gain: 5, e: 0.002, b0: 10, w_cl: 20, w: 60, torque: 0.5}
    require_formulas(answer, {"the time": torque / (integral_gain * gain * e)}, example)
    return "The smaller the error, the longer the arm seems to be at rest."


@exercise("16.2", "A joint that knows its payload")
def _scheduled(answer: Any) -> str:
    joint, time = replace(_JOINT, payload=2, pick_up=1.5), 0.002 * np.arange(3250)
    large_move, way_back, small_move = 2.5, 4.0, 5.5  # when each begins, in s
    r = np.select([time < large_move, time < way_back, time < small_move], [0.5, -1, 0], 0.1)
    controller, arm = answer(), joint.start(dt=0.002)
    for t, set_point in zip(time.tolist(), r.tolist(), strict=True):
        payload = joint.payload if t >= joint.pick_up else 0.0
        (u,) = numbers(controller.step(set_point, arm.measure(), payload), 1)
        require(abs(u) <= 10, f"At {t:g} s you return {u:.4g} N m, but the limit is ±10 N m.")
        arm.advance(u)

    error = 1000 * (arm.history.y - r)
    dip = largest(error[(time >= joint.pick_up) & (time < large_move)])
    overshoot = max(0.0, -error[(time >= large_move) & (time < way_back)].min())
    since, found = time[time >= small_move] - small_move, error[time >= small_move]
    designed = -100 * (1 + 10 * since) * np.exp(-10 * since)  # two poles at -10 rad/s
    return meets(
        ("dip at the pick-up", dip, 10, "mrad"),
        ("overshoot of the large move", overshoot, 10, "mrad"),
        ("small move's gap to the design", largest(found - designed), 3, "mrad"),
        plots=[
            Plot("the whole run", "angle in rad", time, {"arm": arm.history.y, "r": r}),
            Plot("the small move", "y − r in mrad", since, {"arm": found, "designed": designed}),
        ],
        advice="Look at the weight, the inertia, and what the observer is told at the limit.",
    )


@exercise("16.3", "One tuning for every payload")
def _one_tuning(answer: Any) -> str:
    design, arm = require_design(answer, dt=0.002), _JOINT
    stiffness = arm.mass / 2 * arm.gravity * arm.length
    hanging = ct.tf(1, [1 / arm.b0, arm.damping, stiffness]) * ct.tf(1, [arm.motor_lag, 1])
    found = margins(hanging, design, delay=1)
    advice = "Is b0 too small, or the loop too fast?"
    require(found.stable, f"The empty arm's loop is unstable. {advice}")
    controller = StateSpaceADRC(design, limiter=Limiter(-10, 10))
    step, band, deadline = 0.5, 0.01, 1.8
    empty, laden = (simulate(replace(arm, payload=kg), controller, 4, step) for kg in (0, 2))
    time, angles = empty.time, {"empty": empty.y, "with 2 kg": laden.y}
    settling = max(settling_time(time, y - step, band) for y in angles.values())
    low = np.where(time >= deadline, step - band, -np.inf)
    return meets(
        ("settling time", settling, deadline, "s"),
        ("overshoot", max(0.0, 100 * (np.max([empty.y, laden.y]) / step - 1)), 2, "%"),
        ("peak sensitivity", found.peak_sensitivity, 2, ""),
        plots=[Plot("set-point step", "angle in rad", time, angles, low, step + band)],
    )
