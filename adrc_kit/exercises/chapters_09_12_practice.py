"""Judges for chapters 9 to 12: robustness, finite precision, one's own plant, and dead time."""

import copy
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import control as ct
import numpy as np
import sympy as sp
from scipy.signal import lfilter

from .. import (
    Design,
    DualFeedbackADRC,
    Limiter,
    ScaledADRC,
    StateSpaceADRC,
    TransferFunctionADRC,
    simulate,
)
from ..analysis import Float32, gang_of_four, margins
from ..paper import printed
from ..paper.facts import is_zero
from ..paper.symbols import T, b0, r, w_cl, z_cl, z_eso, z_inv
from .answers import likely_slip, numbers, require_design, require_kind, require_numbers, told_apart
from .formulas import expressions, require_equal, require_formulas
from .self_check import WrongAnswerError, attempted, exercise, require
from .specifications import (
    Illustrated,
    Plot,
    StepAndLoad,
    largest,
    meets,
    settling_time,
    step_and_load,
)


@exercise("9.1", "The gain margin by formula")
def _gain_margin(answer: Any) -> str:
    table = {sp.Symbol(name): entry for name, entry in printed("table-1").items()}
    loop_gain = printed("eq-29", 1).subs(table) * b0 * T * z_inv / (1 - z_inv)
    wanted = {"the factor that makes L = -1": -1 / loop_gain.subs(z_inv, -1)}
    require_formulas(answer, wanted, {z_cl: 0.9, z_eso: 0.5, b0: 2, T: 0.1})
    return "That factor puts a closed-loop pole at z = -1."


@exercise("9.2", "Margins from a measurement")
def _measured(answer: Any) -> str:
    s, design = ct.tf("s"), Design(order=1, b0=1, w_cl=2, k_eso=4, dt=0.005)
    w = np.geomspace(0.1, 600, 20_000)
    z = np.exp(1j * w * design.dt)
    feedback = -ct.tf(StateSpaceADRC(design).to_control()["u", "y"])
    plants = {
        "With one crossover": 1 / (s + 1),
        "With a resonance and three crossovers": (s**2 + 4 * s + 400) / (s**2 + s + 900) * 2.25 / s,
        "With a crossover above the real axis": 1 / (s + 1) - 40 / (s**2 + s + 400),
    }
    for case, plant in plants.items():
        found = answer(w.copy(), plant.sample(design.dt)(z) * feedback(z))
        if isinstance(found, dict):  # under any names, the delay margin is the one that says so
            found = [found[key] for key in sorted(found, key=lambda k: "delay" in str(k).lower())]
        found, right = numbers(found), margins(plant, design)
        require(len(found) == 2, "Return two numbers: peak sensitivity and delay margin.")
        wanted = {"peak sensitivity": right.peak_sensitivity, "delay margin in s": right.delay}
        for yours, (what, value) in zip(found, wanted.items(), strict=True):
            off = f"{case}: your {what} is {yours:.3g}, where {value:.3g} is right."
            if np.isclose(np.radians(yours), value, rtol=0.02):
                off += " Take the angle in radians."
            require(np.isclose(yours, value, rtol=0.02), off)
    return "Both margins are right, with one crossover and with three."


def _sensitivity_plot(
    title: str, plants: dict[str, Any], design: Design, delay: int, lowest: float
) -> Plot:
    """Return the sensitivity of each plant's loop, from the `lowest` frequency up."""
    w, curves = np.geomspace(lowest, np.pi / design.dt, 200), {}
    for label, plant in plants.items():
        sensitivity = gang_of_four(plant, design, delay=delay).sensitivity
        curves[label] = np.abs(sensitivity(np.exp(1j * w * design.dt)))
    return Plot(title, "size of S", w, curves, high=2, xlabel="frequency in rad/s", xscale="log")


@exercise("9.3", "One tuning for every payload", successor="9.4")
def _joint(answer: Any) -> str:
    design, peak, runs = require_design(answer, dt=0.005), 0.0, []
    joints = {f"b = {b}": ct.tf(b, [1, 2, 0]) for b in (10, 20, 30)}
    advice = "The order is 2; if you have that, bring b0 nearer to that b, or lower the bandwidths."
    for label, joint in joints.items():
        found = margins(joint, design, delay=1)
        require(found.stable, f"The loop is unstable for {label}. {advice}")
        peak = max(peak, found.peak_sensitivity)
        runs.append(step_and_load(joint, StateSpaceADRC(design), load=1, t_end=5, delay=1))
    steps, loads = zip(*runs, strict=True)
    worst = StepAndLoad(
        step=max(steps, key=lambda run: settling_time(run.time, run.y - 1, band=0.02)),
        loaded=max(loads, key=lambda run: largest(run.y)),
    )
    y, u, bound = ("angle", "rad"), ("drive", ""), ("worst peak sensitivity", peak, 2, "")
    plot = _sensitivity_plot("sensitivity", joints, design, delay=1, lowest=1)
    advice = "Each value and each run is that of the worst payload."
    return worst.meets(y, u, bound, settling=1.2, dip=0.1, plot=plot, advice=advice)


class _Machine(NamedTuple):
    """Two integrators behind a lag and a delay, with one gain for each payload."""

    gains: tuple[float, ...]
    lag: float  # in s
    delay: int  # in samples
    dt: float

    def plant(self, gain: float) -> Any:
        return ct.tf(gain, [self.lag, 1, 0, 0])

    def step_test(self, gain: float) -> tuple[Any, Any]:
        time = self.dt * np.arange(61)
        since = np.maximum(time - self.delay * self.dt, 0)
        return time, gain * (
            since**2 / 2 - self.lag * since - self.lag**2 * np.expm1(-since / self.lag)
        )

    def by_rule(self) -> Design:
        total_lag = self.lag + (self.delay + 0.5) * self.dt
        return Design(order=2, b0=max(self.gains), w_cl=0.04 / total_lag, k_eso=5, dt=self.dt)

    def dip(self, design: Design) -> float:
        """Return how far a unit load pushes the machine with its heaviest payload."""
        plant, t_end = self.plant(min(self.gains)), 10 / self.by_rule().w_cl
        run = simulate(plant, StateSpaceADRC(design), t_end, 0, disturbance=1, delay=self.delay)
        return largest(run.y)


@exercise("9.4", "A safe tuning from step tests")
def _from_tests(answer: Any) -> str:
    machines = {
        "the robot's joint": _Machine(gains=(24, 18, 30), lag=0.004, delay=1, dt=0.002),
        "the crane": _Machine(gains=(0.03, 0.05, 0.04), lag=0.3, delay=4, dt=0.1),
        "the drone": _Machine(gains=(1.25, 1, 0.75), lag=0.02, delay=2, dt=0.02),
    }
    bounds = []
    for name, machine in machines.items():
        tests, rule = [machine.step_test(gain) for gain in machine.gains], machine.by_rule()
        design = require_design(answer(tests, machine.dt), dt=machine.dt)
        require(design.order == 2, f"The machines are of order 2, and you chose {design.order}.")
        chosen = f"For {name} you chose b0 = {design.b0:.3g} and w_cl = {design.w_cl:.3g} rad/s."
        if design.b0 < 0.9 * max(machine.gains):
            chosen += " With one of its payloads, the machine's own gain is larger than that b0."
        else:
            chosen += " Compare that bandwidth with the lag that the tests show."
        plants = {f"payload {i}": machine.plant(gain) for i, gain in enumerate(machine.gains, 1)}
        peak = 0.0
        for label, plant in plants.items():
            found = margins(plant, design, delay=machine.delay)
            require(found.stable, f"The loop is unstable with {label}. {chosen}")
            peak = max(peak, found.peak_sensitivity)
        bounds += [
            (f"peak sensitivity of {name}", peak, 2.0, ""),
            (f"dip of {name}", machine.dip(design) / machine.dip(rule), 3.0, "times the rule's"),
        ]
        plot = _sensitivity_plot(name, plants, design, machine.delay, lowest=rule.w_cl / 5)
        meets(*bounds[-2:], plots=[plot], advice=chosen)
    return meets(*bounds)


@exercise("10.1", "The price of one wrong digit", successor="10.4")
def _offset(answer: Any) -> str:
    delta, u, p, q = sp.symbols("delta u p q")
    (error,) = expressions(answer, 1, delta, u, z_cl, z_eso, p, q, b0, T)
    error = error.subs({p: 1 - z_cl, q: 1 - z_eso})
    wanted = -delta * u * b0 * T / ((1 - z_cl) * (1 - z_eso) ** 2)
    require(
        is_zero(error.subs(delta, 0)), "With delta = 0 there is no error, but yours leaves one."
    )
    require(not is_zero(error + wanted), "That is y - r. Check the sign.")
    require_equal(error, wanted, {delta: 1e-3, u: 3, z_cl: 0.9, z_eso: 0.5, b0: 2, T: 0.1}, "r - y")
    return "The error grows with u, and like 1/T² at fast sampling."


def _summed(answer: Any, start: float, increments: Any, flip: bool = False) -> tuple[float, float]:
    """Return the answer's total and carry. With `flip`, the carry changes its sign each time."""
    total, carry = np.float32(start), np.float32(0)
    for increment in increments.astype(np.float32):
        result = attempted(answer(total, -carry if flip else carry, increment))
        if isinstance(result, dict):  # under any names, the carry is the one that says so
            result = [result[key] for key in sorted(result, key=lambda k: "carry" in str(k))]
        require(np.shape(result) == (2,), "Return two values: the new total and the new carry.")
        total, carry = result
        kinds = f"a {type(total).__name__} and a {type(carry).__name__}"
        right_kind = type(total) is type(carry) is np.float32
        require(right_kind, f"The processor has only float32, but you return {kinds}.")
    return float(total), float(carry)


@exercise("10.2", "An accumulator that drops nothing")
def _accumulate(answer: Any) -> str:
    last_digits = 2.5e-7  # a few roundings of float32, as a share of the total
    both_signs = np.random.default_rng(0).normal(2e-6, 2e-5, 2000)
    cases = {
        "Adding 0.25 eight times to 1": (1.0, np.full(8, 0.25)),
        "Adding 1e-8 ten thousand times to 1": (1.0, np.full(10_000, 1e-8)),
        "Adding small changes of both signs to -300": (-300.0, both_signs),
    }
    for case, (start, increments) in cases.items():
        (total, _), wanted = _summed(answer, start, increments), start + increments.sum()
        if abs(total / wanted - 1) < last_digits:
            continue
        yours, right = told_apart(total, wanted, 7)
        message = f"{case}: yours gives {yours}, where {right} is right."
        flipped, _ = _summed(answer, start, increments, flip=True)
        _, first_carry = _summed(answer, start, increments[:1])
        if abs(flipped / wanted - 1) < last_digits:
            message += " Your carry has the right size, but is handed on with the wrong sign."
        elif np.all(increments == 1e-8) and first_carry == 0:
            message += (
                " Your carry stays 0. Subtract the two totals from each other first: "
                "a small number is dropped as soon as it meets either of them."
            )
        raise WrongAnswerError(message)
    return "The total is right to its last digits, however small the increments are."


@exercise("10.3", "Firmware that you cannot change")
def _firmware(answer: Any) -> str:
    design, y, u = require_kind(answer, Design), ("speed", "m/s"), ("force", "N")
    least, yours = told_apart(0.5, 1e3 * design.dt)
    require(design.dt >= 5e-4, f"The sampling interval must be {least} ms or more, not {yours} ms.")
    cart, controller = ct.tf(1, [1, 2, 1]), Float32(DualFeedbackADRC(design))
    runs = step_and_load(cart, controller, load=-1, t_end=6, delay=1)
    steps = [simulate(cart, controller, 6, reference, delay=1) for reference in (0.7, 1.0, 1.9)]
    errors = {f"r={run.r[0]:g}": 100 * (run.y / run.r - 1)[run.time >= 5] for run in steps}
    left = max(np.abs(error).max(initial=0) for error in errors.values())
    bound, late = ("remaining error", left, 0.005, "%"), steps[0].time[steps[0].time >= 5]
    plot = Plot("the last second", "error in %", late, errors, -0.005, 0.005)
    met = runs.meets(y, u, bound, settling=1.5, effort=30, dip=0.01, plot=plot)
    # The values are not listed, since the digits of a rounding error differ between machines.
    message = "Specification met: slow enough for float32, and fast enough for the delay."
    return Illustrated(message, met.bounds, met.plots)


def _require_int32(name: str, value: Any) -> None:
    if isinstance(value, tuple | list | np.ndarray):
        for part in value:
            _require_int32(name, part)
        return
    require(isinstance(value, Integral), f"{name} holds a {type(value).__name__}, not an integer.")
    overflow = f"{name} reached {value}, which overflows 32 bits. Use fewer fractional bits."
    require(-(2**31) <= value < 2**31, overflow)


class _IntegerChip:
    """Runs a student's controller on whole counts, and looks at what it stores."""

    def __init__(self, controller: Any, dt: float) -> None:
        self._controller, self.dt = controller, dt

    def step(self, r: float, y: float) -> int:
        u = attempted(self._controller.step(round(r), round(y)))
        require(isinstance(u, Integral), f"step must return an integer, but gave {u!r}.")
        for name, value in vars(self._controller).items():
            if name != "dt":
                _require_int32(name, value)
        return int(u)


@exercise("10.4", "The motor in integers")
def _integers(answer: Any) -> str:
    design, limit = Design(order=2, b0=30, w_cl=5, k_eso=5, dt=0.002), 1000
    motor, limiter = ct.tf(30, [1, 2, 0]), Limiter(-limit, limit)
    chip = _IntegerChip(answer(design, limit), design.dt)
    exact, theirs = (
        simulate(motor, controller, 4, reference=2000, disturbance=lambda t: -333.3 * (t > 2))
        for controller in (ScaledADRC(design, limiter=limiter), chip)
    )
    require(not theirs.diverged, "The loop is unstable. Compare each line with the float version.")
    gap = theirs.y - exact.y
    met = meets(
        ("the gap to the exact loop", largest(gap), 2, "counts"),
        plots=[Plot("a move, and then a load", "gap in counts", exact.time, gap, -2, 2)],
        advice="If every line is right, the states need more fractional bits.",
    )
    # A state that wraps round stays within 32 bits, so look at what it does to the output too.
    chip, reference = _IntegerChip(answer(design, limit), design.dt), ScaledADRC(design)
    for held in 1, 10, 25, 50, 100, 200:  # samples between two jumps
        for y in ([4095] * held + [0] * held) * 3:
            u, wanted = chip.step(2000, y), reference.output(2000, y)
            reference.update(u)
            require(
                abs(u - limiter(wanted, u, design.dt)) < limit / 10,  # far more than rounding
                f"With the loose wire, yours gives {u} where the exact controller asks for "
                f"{wanted:.0f}. Something has overflowed, so use fewer fractional bits.",
            )
    return met


@exercise("11.1", "Will the drive keep up?")
def _extremes(answer: Any) -> str:
    t, wanted = sp.Symbol("t", positive=True), {}
    speed = (r * (1 - (1 + w_cl * t) * sp.exp(-w_cl * t))).diff(t)
    for name, signal in ("top_speed", speed), ("hardest_braking", speed.diff(t) / b0):
        (instant,) = sp.solve(sp.factor(signal.diff(t)), t)
        wanted[name] = sp.simplify(signal.subs(t, instant))
    require_formulas(answer, wanted, {r: 2, w_cl: 5, b0: 4}, rounded=True)
    return "Both extremes are right."


@exercise("11.2", "Retune while running")
def _retuned(answer: Any) -> str:
    before, after = Design(2, 1.0, 5.0, 8.0, 0.01), Design(2, 2.5, 3.0, 4.0, 0.02)
    forms: list[Any] = [StateSpaceADRC, TransferFunctionADRC, DualFeedbackADRC]
    for form, basis in product(forms, (False, True)):
        old = form(before, basis, Limiter(0, 50, 100))
        old.reset(y=19, u=30)
        untouched = copy.deepcopy(old)
        new = attempted(answer(old, after, 20.0, 35.0))
        require(type(new) is form, f"A {form.__name__} came back as a {type(new).__name__}.")
        require(new.design == after, "Your controller does not have the new design.")
        require(new.error_based == basis, "Your controller must keep the old one's error_based.")
        require(new.limiter == untouched.limiter, "Your controller has lost the old one's limiter.")
        signals = [new.step(20, 20) for _ in range(5)]
        require_numbers(signals, [35] * 5, "Taking over at y = r = 20 and u = 35")
        require(old.output(1, 2) == untouched.output(1, 2), "You have changed the old controller.")
    return "All six variants are retuned without a bump."


@exercise("11.3", "A cooler")
def _cooler(answer: Any) -> str:
    cooler, design = ct.tf(-0.4, [1500, 85, 1]), require_design(answer, dt=0.5)
    require(design.b0 < 0, "More input lowers this plant's output, so b0 must be negative.")
    found = margins(cooler, design, delay=2)
    require(found.stable, "The loop is unstable.")
    runs = step_and_load(cooler, StateSpaceADRC(design), load=10, t_end=400, delay=2)
    peak = "peak sensitivity", found.peak_sensitivity, 2, ""
    noise = "noise in u", 0.005 * found.noise_gain, 2, ""
    return runs.meets(("temperature", ""), ("valve", ""), peak, noise, settling=60, dip=0.15)


@exercise("11.4", "A log with two faults", successor="11.5")
def _pump(model: Any) -> str:
    # A `tuning.Model` is known by its fields, so that no judge loads the tuner.
    is_model = all(hasattr(attempted(model), name) for name in ("plant", "dead_time", "interval"))
    require(is_model, f"Hand in a Model, not a {type(model).__name__}.")
    require(
        abs(model.interval / 0.1 - 1) < 0.5,
        f"Your log has a row every {model.interval:g} s, but the test lasted only a minute. "
        "What does its first column count?",
    )
    time = np.linspace(0, 25, 251)
    true = -0.3 * np.expm1(-np.maximum(time - 1.5, 0) / 4)
    yours = np.interp(time - model.dead_time, time, ct.step_response(model.plant, time).outputs)
    gap = "largest gap to the pump's step response", 100 * largest(yours - true) / 0.3, 3, "%"
    plot = Plot("a step of 1 %", "flow in l/min", time, {"the pump": true, "your model": yours})
    return meets(gap, plots=[plot])


@exercise("11.5", "Readings that are missing")
def _missing_readings(answer: Any) -> str:
    def innovations(residual: Any) -> Any:
        found = np.asarray(attempted(answer(residual.copy())), dtype=float)
        require(found.shape == k.shape, "Return one innovation for each entry, missing or not.")
        require(np.isfinite(found).all(), "A NaN has got into your innovations.")
        return found

    k = np.arange(600.0)
    whole, hole = np.sin(k / 40), (k >= 400) & (k < 450)
    wanted = lfilter([1, -2, 1], np.poly([0.95, 0.95]), whole)
    message = "With no reading missing, your innovations should be those of the chapter's observer."
    require(np.allclose(innovations(whole), wanted, atol=1e-6), message)
    found = innovations(np.where(hole, np.nan, 0.01 * k))
    require(not found[hole].any(), "A missing reading brings no news, so its innovation is 0.")
    require(
        abs(found[450]) < 1e-3,
        "The residual rises steadily, and 50 readings are missing. The first reading after them is "
        f"just where the rise leads, but your innovation there is {found[450]:.2g}. What does your "
        "observer do while it has no readings?",
    )
    return "Your observer goes on predicting through a gap, and the fit ignores the gap."


@exercise("12.1", "What the filter gives and takes")
def _filter(answer: Any) -> str:
    a = sp.Symbol("a")
    require_formulas(answer, {"lag": T * (1 - a) / a, "variance": a / (2 - a)}, {a: 0.25, T: 0.005})
    return "A smaller a removes more noise, but the lag grows without bound."


def _ahead(x_hat: Any, waiting: Any, b0: float, dt: float, weight: float = 0.5) -> list[float]:
    """Return angle and speed. The angle gains `weight` times dt² times the acceleration."""
    angle, speed, f = x_hat
    for u in waiting:
        acceleration = f + b0 * u
        angle, speed = angle + dt * speed + weight * dt**2 * acceleration, speed + dt * acceleration
    return [angle, speed]


@exercise("12.2", "Look ahead at second order", successor="12.4")
def _look_ahead(answer: Any) -> str:
    cases: list[Any] = [
        ([1, 2, 0], [0], 4, 0.1),
        ([1, 2, -3], [0], 4, 0.1),
        ([0, 0, 0], [1], 4, 0.1),
        ([0, 0, 0], [1, 0, 0], 4, 0.1),
        ([0.5, -1, 2], [3, -1, 0.5, 2], 1.5, 0.2),
        ([1, 2, -3], [], 4, 0.1),
    ]
    weights = {
        "The acceleration moves the angle too, by dt²/2 times itself.": 0,
        "Move the angle with the old speed, plus dt²/2 times the acceleration.": 1,
        "Move the angle before you change the speed.": 1.5,
    }
    names = "angle", "speed"
    for x_hat, waiting, gain, dt in cases:
        slips = {advice: _ahead(x_hat, waiting, gain, dt, w) for advice, w in weights.items()}
        backwards = _ahead(x_hat, waiting[::-1], gain, dt)
        slips["The oldest input comes first in the list, and acts first."] = backwards
        slips["The acceleration includes f."] = _ahead([*x_hat[:2], 0], waiting, gain, dt)
        found = numbers(answer(np.array(x_hat, float), list(waiting), gain, dt), names)
        case = f"For x_hat = {x_hat}, waiting = {waiting}, b0 = {gain} and dt = {dt}"
        advice = likely_slip(found, slips, rtol=1e-5)
        require_numbers(found, _ahead(x_hat, waiting, gain, dt), case, names, advice)
    return "Angle and speed are right, for a queue of any length."


@exercise("12.3", "A longer pipe")
def _pipe(answer: Any) -> str:
    design, heater = require_design(answer, dt=4), ct.tf(0.7, [150, 1])
    found = {late: margins(heater, design, dead_time=late) for late in (60, 48, 72)}
    for late, margin in found.items():
        require(
            margin.stable,
            f"With {late} s of dead time the loop is unstable. Your observer expects "
            f"{4 * design.known_delay} s. If that is as you meant it, lower the bandwidth.",
        )
    run = simulate(heater, StateSpaceADRC(design), 6000, reference=0, disturbance=-10, dead_time=60)
    return meets(
        *((f"peak sensitivity at {s} s", found[s].peak_sensitivity, 2, "") for s in sorted(found)),
        ("noise gain", found[60].noise_gain, 3, ""),
        ("error area", 4 * np.abs(run.y).sum(), 650, "°C s"),
        plots=[Plot("load step", "change in °C", run.time[:400], run.y[:400])],
    )


def _heater_log(delay: int, lag: float, dt: float) -> tuple[Any, Any]:
    """Return the power and the noisy temperature of a heater that is warm when the log begins."""
    random = np.random.default_rng(delay)
    power = np.repeat(random.uniform(20, 60, 100), 4)
    arrived = np.concatenate([np.full(delay, 40.0), power])[: len(power)]
    change = ct.forced_response(ct.tf(0.7, [lag, 1]).sample(dt), inputs=arrived - 40).outputs
    return power[100:], 49 + change[100:] + random.normal(0, 0.005, 300)


@exercise("12.4", "How long is the pipe?")
def _find_delay(answer: Any) -> str:
    for delay, lag, dt in (7, 150, 2), (23, 200, 4), (0, 150, 2), (30, 60, 0.5):
        (found,) = numbers(answer(*_heater_log(delay, lag, dt), 0.7 / lag, dt), 1)
        if delay in (0, 30):
            advice = "Do you try every value from 0 to 30, both included?"
        elif found == delay * dt:
            advice = "Count it in samples, and not in seconds."
        elif abs(found - delay) == 1:
            advice = "That is off by one: the step from y[k] to y[k + 1] is due to u[k - D]."
        else:
            advice = "With the right D, y's rate of change less b0 u[k - D] hardly varies."
        case = f"For a dead time of {delay} samples, with dt = {dt} s"
        require(found == delay, f"{case}, yours gives {found:g}. {advice}")
    return "You find the dead time in all four logs, and it can go straight into known_delay."
