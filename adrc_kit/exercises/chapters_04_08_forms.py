"""Judges for chapters 4 to 8: the controller's forms, the buck converter, and what each costs."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import total_ordering
from types import SimpleNamespace
from typing import Any

import control as ct
import numpy as np
import sympy as sp

from .. import (
    BuckConverter,
    ContinuousDesign,
    Design,
    DualFeedbackADRC,
    Limiter,
    StateSpaceADRC,
    TransferFunctionADRC,
    simulate,
)
from ..analysis import count_costs
from ..controllers.base import Controller
from ..paper import printed
from ..paper.facts import is_zero
from ..paper.symbols import T, b0, u_lim, y, z_cl, z_eso
from ..plants.buck import PowerStage
from .answers import (
    entries,
    likely_slip,
    listed,
    numbers,
    require_design,
    require_numbers,
    require_same_controller,
    told_apart,
    written,
)
from .formulas import counterexample, expressions, mismatch, require_formulas, require_parts
from .self_check import WrongAnswerError, attempted, exercise, require
from .specifications import Plot, largest, meets, settling_time, step_and_load, step_plot

_CART = ct.tf(1, [1, 2, 1])  # the chapters' second-order plant, from force in N to position in m


@exercise("4.1", "The integral gain", successor="4.4")
def _integral_gain(answer: Any) -> str:
    table = printed("table-1")
    numerator, alpha_1 = table["beta_0"] + table["beta_1"], table["alpha_1"]
    sign = "Check the sign in the denominator: (29) adds alpha_1, which has its own minus sign."
    slips = {
        numerator: "That is the numerator at z = 1. Divide by the denominator.",
        numerator / (1 - alpha_1): sign,
    }
    wanted = {"the growth per sample": numerator / (1 + alpha_1)}
    require_formulas(answer, wanted, {z_cl: 0.9, z_eso: 0.5, b0: 2, T: 0.1}, slips)
    return "Divided by T it is the growth per second, which tends to K_i as T shrinks."


@exercise("4.2", "From Table 1 alone")
def _first_order(answer: Any) -> str:
    design = Design(order=1, b0=2.0, w_cl=6.0, k_eso=3.0, dt=0.02)
    clamp = "It is right with wide limits, so check the clamp and what the accumulator stores."
    gamma_0 = (
        "A step of 1 from rest must give gamma_0: the prefilter (30) divides by beta_0, "
        "and (29) multiplies by it again."
    )
    wide, narrow = "With wide limits", f"{clamp} Limited to -1 and 2"
    for case, low, high, advice in (wide, -99.0, 99.0, gamma_0), (narrow, -1.0, 2.0, ""):
        ours = TransferFunctionADRC(design, limiter=Limiter(low, high))
        theirs = answer(design.b0, design.w_cl, design.k_eso, design.dt, low, high)
        require_same_controller(theirs, ours, ct.tf(2, [1, 1]), case, first_sample_advice=advice)
    return "It follows the packaged controller, through saturation too."


@exercise("4.3", "Living with the clamp")
def _clamped(answer: Any) -> str:
    design = require_design(answer, dt=0.01)
    run = simulate(_CART, TransferFunctionADRC(design, limiter=Limiter(-5, 5)), t_end=8)
    step = step_plot(run, "position in m", settling=1.4)
    u = run.u_lim[: len(step.x)]
    return meets(
        ("settling time", settling_time(run.time, run.y - 1, band=0.02), 1.4, "s"),
        ("swing of u below zero", max(0.0, -run.u_lim.min()), 0, "N"),
        ("observer bandwidth", design.k_eso * design.w_cl, 27, "rad/s"),
        plots=[step, Plot("its control signal", "force in N", step.x, u, low=0, held=True)],
    )


@exercise("4.4", "Which PID flies the drone?")
def _pid(answer: Any) -> str:
    names, rtol = ["K_p", "K_i", "K_d"], 0.005  # gains that were rounded to three digits pass
    for gain, w_cl, k_eso in (4, 5, 5), (1, 2, 8), (0.3, 7, 2.5):  # the motor, the drone, another
        design = ContinuousDesign(order=2, b0=gain, w_cl=w_cl, k_eso=k_eso)
        (k_1, k_2), (l_1, l_2, l_3) = design.k, design.l
        numerator = [k_1 * l_2 + k_2 * l_3, k_1 * l_3, k_1 * l_1 + k_2 * l_2 + l_3]
        wanted = np.array(numerator) / (gain * (k_1 + k_2 * l_1 + l_2))
        found = numbers(answer(gain, w_cl, k_eso), names)
        off = list(itertools.compress(names, ~np.isclose(found, wanted, rtol)))
        if not off:
            continue
        ratios = found / wanted
        if np.allclose(np.sort(found), np.sort(wanted), rtol):
            advice = "The values are right, but return them in the order K_p, K_i, K_d."
        elif np.allclose(ratios, -1, rtol):
            advice = "Only the sign is off: C_FB is what multiplies -y."
        elif np.allclose(ratios, gain, rtol):
            advice = "All three are b0 times too large. The control law gives b0 u, and not u."
        elif ratios[0] != 0 and np.allclose(ratios, ratios[0], rtol):
            advice = "All three are off by one factor. Has your low-pass filter a static gain of 1?"
        else:
            advice = f"Check {listed(off)}: collect the numerator of C_FB by powers of s."
        raise WrongAnswerError(
            f"For b0 = {gain}, w_cl = {w_cl} and k_eso = {k_eso}, K_p, K_i and K_d are "
            f"{written(wanted, 4)}; yours are {written(found, 4)}. {advice}"
        )
    return "With these gains and its low-pass filter, a PID answers every load as the ADRC does."


@exercise("5.1", "Taking over without a bump")
def _settled(answer: Any) -> str:
    # The coefficients depend on each other, so right answers differ until Table 3 is put in.
    table = printed("table-3")
    values = {sp.Symbol(name): entry for name, entry in table.items()}
    v = u_lim - table["k1_b0"] * y
    states = {
        "s_1": (v + table["beta_0"] * y, "the first output would not be u_lim"),
        "s_2": (table["gamma_1"] * u_lim - table["alpha_2"] * v, "u would move later on"),
    }
    example = {b0: 1, T: 0.1, z_cl: 0.8, z_eso: 0.5, y: 1, u_lim: 3}

    def fault(name: str, formula: sp.Expr) -> str:
        found, (wanted, consequence) = formula.xreplace(values), states[name]
        if is_zero(found - wanted):
            return ""
        case = counterexample(found, wanted, example)
        yours, right = told_apart(case.yours, case.right)
        difference = f"For {case.setting}, yours gives {yours}, where {right} is right."
        return f"{name} is off: {consequence}. {difference}"

    require_parts(states, expressions(answer, list(states), y, u_lim, *values, partly=True), fault)
    return "The controller holds u_lim, now and later."


@exercise("5.2", "A limiter of your own")
def _stepper(answer: Any) -> str:
    rounded = [(0.3, 0.0), (0.1, 0.0), (0.2, 0.0), (-0.2, 0.0), (-0.55, -0.5)]
    too_fast = [(1.7, 0.5), (-1.0, 1.0)]
    out_of_range = [(9.0, 2.0), (-9.0, -2.0), (9.0, 1.75)]
    for u, previous in rounded + too_fast + out_of_range:
        step = np.clip(round(4 * u) / 4 - previous, -0.25, 0.25)
        case = f"For u = {u} and u_previous = {previous}"
        require_numbers(answer(u, previous, 0.01), np.clip(previous + step, -2, 2), case)
    return "It respects the resolution, the rate limit and the range."


@exercise("5.3", "A slow valve")
def _valve(answer: Any) -> str:
    controller = DualFeedbackADRC(require_design(answer, dt=0.01), limiter=Limiter(-5, 5, rate=3))
    runs = step_and_load(_CART, controller, load=-0.3, t_end=10)
    return runs.meets(("position", "m"), ("force", "N"), settling=2.8, overshoot=2, dip=0.01)


@exercise("6.1", "How far behind?")
def _ramp(answer: Any) -> str:
    slope = sp.Symbol("slope")
    require_formulas(answer, {"the error": slope / printed("eq-14")}, {slope: 3, T: 0.1, z_cl: 0.8})
    return "For fast sampling that is a delay of one time constant, 1/w_cl."


@exercise("6.2", "Fig. 12d, line by line")
def _error_based(answer: Any) -> str:
    design = Design(order=2, b0=1.0, w_cl=4.0, k_eso=3.0, dt=0.03)
    advice = (
        "It is right until the limit acts, so check which of u and u_lim the α take, "
        "which the γ take, and which you return."
    )
    for case, limit in ("With a wide limit", 1e6), (f"{advice} Limited to ±4", 4.0):
        ours = DualFeedbackADRC(design, error_based=True, limiter=Limiter(-limit, limit))
        require_same_controller(answer(design, limit), ours, _CART, case)
    return "It follows the packaged controller, through saturation too."


@exercise("6.3", "Hard on loads, soft on steps")
def _two_degrees(answer: Any) -> str:
    parts = attempted(entries(answer))
    require(len(parts) == 2, "Hand in two things: a Design, and the filter's time constant in s.")
    design, lag = parts[::-1] if isinstance(parts[1], Design) else parts
    (tau,) = numbers(lag, 1)
    require(tau > 0, f"The filter's time constant must be positive, not {tau:g}.")
    controller = DualFeedbackADRC(require_design(design, dt=0.01), error_based=True)
    runs = step_and_load(ct.tf(1, [1, 1]), controller, -2, 6, lambda t: -math.expm1(-t / tau))
    return runs.meets(("speed", "m/s"), ("force", "N"), settling=1.6, effort=3.5, dip=0.04)


@exercise("7.1", "Why the ramp?")
def _valley(answer: Any) -> str:
    v, v_in, inductance, ramp, i, u, t = sp.symbols("v V_in L i_ramp i u t")
    example = {v: 10, v_in: 24, inductance: 33e-6, T: 20e-6, ramp: 2}
    (factor,) = expressions(answer, 1, *example)
    (on_time,) = sp.solve(i + (v_in - v) / inductance * t - (u - ramp * t / T), t)
    wanted = (i + (v_in * on_time - v * T) / inductance).diff(i)
    if fault := mismatch(factor, wanted, example, "the factor"):
        no_ramp, right = (sp.cancel(expr).subs(ramp, 0) for expr in (factor, wanted))
        if is_zero(no_ramp - right):
            fault += " It is right with no ramp. The ramp's slope is i_ramp/T."
        elif is_zero(no_ramp + right):
            fault += (
                " A higher start opens the switch earlier, "
                "so the current falls for longer and the excess changes its sign."
            )
        raise WrongAnswerError(fault)
    return "The excess dies out below v = V_in/2 + L·i_ramp/T, which is 15.3 V here."


def _circuit_current(command: float, v: float) -> float:
    stage, i = PowerStage(BuckConverter(capacitance=10)), 0.0  # so large that v stands still
    for _ in range(100):
        start, intervals = i, stage.cycle(i, v, command, 0.0)
        i = intervals[-1][2]
    return stage.mean_current(start, v, 0.0, intervals)


def _current_advice(found: float, wanted: float, command: float, v: float) -> str:
    """Name the mode of conduction, and the slip that gives `found` if it is a common one."""
    up, down, ramp = (24 - v) * 20 / 33, v * 20 / 33, 2  # in A per cycle
    if command <= 0:
        return "The diode lets no current flow backwards."
    if wanted >= up * v / 24 / 2:  # half the ripple
        return "Here the current never falls to zero."
    peak = command * up / (up + ramp)
    rising, falling = peak**2 / up / 2, peak**2 / down / 2
    continuous = command - (ramp + up / 2) * v / 24
    if np.isclose(found, [continuous, max(continuous, 0)], rtol=0.01).any():
        return "That is continuous conduction, but here the current starts each cycle from zero."
    no_ramp, rectangle = (rising + falling) * (command / peak) ** 2, 2 * (rising + falling)
    slips = {
        "That is the answer with no ramp. The threshold falls while the current rises.": no_ramp,
        "That is the triangle's rising part alone. Current flows while it falls, too.": rising,
        "That is twice too much. A triangle is half of its rectangle.": rectangle,
    }
    general = "Here the current is one triangle: check its peak, its two durations and its area."
    return likely_slip(found, slips, rtol=0.01, otherwise=general)


@exercise("7.2", "The mean current at any load")
def _mean_current(answer: Any) -> str:
    for command in 2.5, 6.0, 4.5, 3.5, 1.0, 0.3, 0.0, -1.0:
        for v in 7.0, 12.0, 2.0, 14.0:
            found, wanted = numbers(answer(command, v), 1)[0], _circuit_current(command, v)
            yours, right = told_apart(found, wanted, 3)
            require(
                abs(found - wanted) <= 0.01 * wanted + 1e-4,
                f"For a command of {command:g} A at {v:g} V yours gives {yours} A, where the "
                f"circuit gives {right} A. {_current_advice(found, wanted, command, v)}",
            )
    return "It is within 1 % of the circuit, in continuous and discontinuous conduction."


@exercise("7.3", "A cheaper board")
def _board(answer: Any) -> str:
    controller = DualFeedbackADRC(require_design(answer, dt=20e-6), limiter=Limiter(0, 6, 20e3))
    bounds, plots = [], []
    for microfarads in 50, 120:
        plant = BuckConverter(capacitance=1e-6 * microfarads, load=lambda t: 2 + (t > 10e-3))
        run = simulate(plant, controller, 16e-3, reference=10, delay=2)
        noisy = simulate(replace(plant, load=2), controller, 40e-3, 10, noise=0.02, delay=2)
        require(not (run.diverged or noisy.diverged), "The loop is unstable.")
        case, ms, error = f"with {microfarads} µF", 1e3 * run.time - 10, run.y - 10
        bounds += [
            (f"deviation {case}", largest(error[500:]), 1.6, "V"),
            (f"recovery {case}", settling_time(ms[500:], error[500:], band=0.1), 1.25, "ms"),
            (f"noise {case}", noisy.u_lim[500:].std(), 0.03, "A"),
        ]
        title, ms, v = f"load step {case}", ms[490:650], run.y[490:650]
        band = np.where(ms >= 1.25, 0.1, 1.6)
        plots.append(Plot(title, "voltage in V", ms, v, 10 - band, 10 + band, "time in ms"))
    return meets(*bounds, plots=plots)


@exercise("8.1", "The price of the matrix", successor="8.4")
def _price(answer: Any) -> str:
    n = sp.Symbol("n")
    kinds = {f"The count of {kind}": kind for kind in ("multiplications", "additions")}

    def fault(name: str, formula: sp.Expr) -> str:
        for order in range(1, 7):
            costs = count_costs(StateSpaceADRC(Design(order, 1, 5, 3, 0.05)))
            found, wanted = formula.subs(n, order), getattr(costs, kinds[name])
            if found != wanted:
                return f"For n = {order} yours gives {found} {kinds[name]}, not {wanted}."
        return ""

    require_parts(kinds, expressions(answer, list(kinds.values()), n, partly=True), fault)
    return "Both formulas match the controller's own arithmetic for n = 1 to 6."


@total_ordering
@dataclass(eq=False)
class Counted:
    """A number that notes its arithmetic. It is no float, so it cannot turn into one unseen."""

    value: float
    operations: list[str]  # a "+" or a "*" for each, shared by all numbers of one count

    def _apply(self, sign: str, other: Any) -> "Counted":
        if getattr(other, "ndim", 0) > 0:
            return NotImplemented  # type: ignore[no-any-return]  # NumPy goes entry by entry
        self.operations.append(sign)
        result = self.value + _value(other) if sign == "+" else self.value * _value(other)
        return Counted(result, self.operations)

    def __add__(self, other: Any) -> "Counted":
        return self._apply("+", other)

    def __mul__(self, other: Any) -> "Counted":
        return self._apply("*", other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Counted":
        return self._apply("+", -other)

    def __rsub__(self, other: Any) -> "Counted":
        return (-self)._apply("+", other)

    def __truediv__(self, other: Any) -> "Counted":
        return self._apply("*", 1 / other)

    def __abs__(self) -> "Counted":
        return Counted(abs(self.value), self.operations)

    def __neg__(self) -> "Counted":  # free: the sign goes into a coefficient or a subtraction
        return Counted(-self.value, self.operations)

    def __eq__(self, other: object) -> bool:
        return self.value == _value(other)

    def __lt__(self, other: Any) -> bool:
        return self.value < _value(other)


def _value(number: Any) -> float:
    return number.value if isinstance(number, Counted) else float(number)


def _multiplications(answer: Any, design: Design) -> int:
    """Require the state-space form's signal, and return the multiplications that a step takes."""
    plant = 2 * ct.tf(1, [1, 1]) ** design.order
    advice = (
        "It is right until a limit acts. Do you return the limited signal, and predict with it?"
    )
    cases = {"With a limit that is never reached": 1e6, f"{advice} With a limit of 2": 2.0}
    for case, limit in cases.items():
        ours = StateSpaceADRC(design, limiter=Limiter(-limit, limit))
        require_same_controller(answer(design, limit), ours, plant, case)
    controller = answer(design, 1e6)
    operations: list[str] = []
    try:
        for _ in range(5):  # by the last sample every state is a counting number
            operations.clear()
            controller.step(Counted(1.0, operations), Counted(0.5, operations))
    except TypeError:
        raise WrongAnswerError(
            "The signal is right, but it cannot be counted. Keep the states in plain scalars, "
            "with no arrays and no float(), and limit with min and max."
        ) from None
    return operations.count("*")


@exercise("8.2", "Lean at second order", successor="8.5")
def _lean(answer: Any) -> str:
    design = Design(order=2, b0=2.5, w_cl=5, k_eso=6, dt=0.02)
    found = _multiplications(answer, design)
    rival = count_costs(DualFeedbackADRC(design)).multiplications
    message = f"The signal is right, and takes {found} multiplications to dual feedback's {rival}."
    require(found < rival, f"{message} Combine more constants in advance.")
    return message


@exercise("8.3", "Six multiplications")
def _budget(answer: Any) -> str:
    require(isinstance(answer, Controller), "Hand in a controller, such as StateSpaceADRC(design).")
    controller = type(answer)(require_design(answer.design, dt=0.01), answer.error_based)
    following = simulate(_CART, controller, t_end=10, reference=lambda t: 1 - math.cos(t))
    loaded = simulate(_CART, controller, t_end=10, reference=0, disturbance=-1)
    noisy = simulate(_CART, controller, t_end=30, reference=0, noise=1e-4)
    require(not (following.diverged or loaded.diverged or noisy.diverged), "The loop is unstable.")
    miss = following.r - following.y
    return meets(
        ("the number of multiplications", count_costs(controller).multiplications, 6, ""),
        ("tracking error", largest(miss), 0.004, "m"),
        ("dip under load", largest(loaded.y), 0.004, "m"),
        ("noise in u", noisy.u.std(), 0.25, "N"),
        plots=[
            Plot("tracking", "error in m", following.time, miss, -0.004, 0.004),
            Plot("load step", "position in m", loaded.time[:300], loaded.y[:300], -0.004, 0.004),
        ],
    )


def _require_identified(answer: Any, design: Design, form: Any, error_based: bool) -> None:
    """Hand the student a box that has only `step`, and watch how they probe it."""
    controller, set_points, saturated = form(design, error_based, Limiter(-3, 3)), [], []

    def step(r: float, y: float) -> Any:
        limited = controller.step(r, y)
        set_points.append(r)
        saturated.append(limited != controller.u)
        return limited

    found = attempted(answer(SimpleNamespace(step=step, dt=design.dt), design))
    pair = np.shape(found) == (2,) and all(part in (True, False) for part in found)
    require(pair, "Return two answers, each True or False.")
    basis = "error" if error_based else "output"
    truth = f"One box with {design} held the {form.form} form, {basis}-based."
    moved = any(set_points)
    advice = "" if moved else " Your set-point never moved, and only then does the basis show."
    require(bool(found[0]) == error_based, f"{truth} You got its basis wrong.{advice}")
    advice = "Do your inputs also let it leave the limit?"
    if not any(saturated):
        advice = "Your inputs never drove it to its limit, and only there does the form show."
    right = bool(found[1]) == (form is TransferFunctionADRC)
    require(right, f"{truth} You got its form wrong. {advice}")


@exercise("8.4", "What is in the box?")
def _box(answer: Any) -> str:
    designs = [
        Design(order=2, b0=4, w_cl=5, k_eso=8, dt=0.01),
        Design(order=1, b0=-60, w_cl=3, k_eso=4, dt=0.02),  # a unit step is far from the limit
    ]
    forms = StateSpaceADRC, TransferFunctionADRC, DualFeedbackADRC
    cases = list(itertools.product(designs, forms, (False, True)))
    for index in np.random.default_rng(8).permutation(len(cases)):
        _require_identified(answer, *cases[index])
    return f"All {len(cases)} boxes are identified."


@exercise("8.5", "The scaled form at third order")
def _third_order(answer: Any) -> str:
    found = _multiplications(answer, Design(order=3, b0=2.5, w_cl=3, k_eso=4, dt=0.02))
    message = f"The signal is right, and takes {found} multiplications."
    require(found <= 8, f"{message} Eight will do: the prediction needs only one.")
    return message
