"""Judges for chapters 1 to 3: the observer and its tuning, in continuous and discrete time."""

from collections.abc import Mapping
from typing import Any

import control as ct
import numpy as np
import sympy as sp

from .. import ContinuousADRC, ContinuousDesign, Design, Limiter, StateSpaceADRC, simulate
from ..paper import observer_matrices, observer_model, printed
from ..paper.preprint import held, virtual_plant
from ..paper.symbols import T, gains, k_eso, observer_gains, w_cl, z_cl, z_eso
from .answers import numbers, require_design, require_kind, require_numbers, told_apart
from .formulas import gains_that_place, require_formulas
from .self_check import attempted, exercise, is_stub, require
from .specifications import Illustrated, Plot, largest, step_and_load


@exercise("1.1", "A disturbance that drifts")
def _drift(answer: Any) -> str:
    slope = sp.Symbol("slope")
    a, _, c = observer_model(1)
    innovation, lag = (a - printed("eq-7", 1) * c.T).solve(sp.Matrix([0, -slope]))
    slips = {
        innovation: "That is the steady innovation, y − ŷ. "
        "Put it into the first error equation to get the lag.",
        -lag: "Check the sign: the estimate trails a growing f, so f − f̂ is positive.",
        lag / 2: "That is half the lag. Check l_1: multiply out (s + k_eso·w_cl)².",
    }
    require_formulas(answer, {"the lag in f": lag}, {slope: 1, k_eso: 5, w_cl: 2}, slips)
    return "Divide by the slope, and it is a time: the estimate runs 2/(k_eso·w_cl) seconds late."


def _require_poles(case: str, name: str, given: Any, poles: list[int]) -> None:
    """Require k or l to be the coefficients of the polynomial with these poles."""
    require(not is_stub(given), f"{case} {name} is still missing.")
    direction = -1 if name == "k" else 1  # k_1 is the constant term, and l_1 the highest
    yours, right, count = numbers(given), np.poly(poles)[1:][::direction], len(poles)
    wrong_count = f"{case} {name} should have {count} gain(s), and has {len(yours)}."
    require(len(yours) == count, wrong_count)
    require(np.isfinite(yours).all(), f"{case} {name} is {yours}.")
    i = int(np.argmin(np.isclose(yours, right)))
    right_gain, your_gain = told_apart(right[i], yours[i], 6)
    your_poles, _ = told_apart(np.roots([1, *yours[::direction]]), poles, 3)
    backwards = " Your list runs backwards." if np.allclose(yours[::-1], right) else ""
    require(
        np.allclose(yours, right),
        f"{case} your {name} puts the poles at {your_poles}; all should be at {poles[0]}. "
        f"{name}_{i + 1} is {right_gain}, and you have {your_gain}.{backwards}",
    )


@exercise("1.2", "Gains for any order")
def _gains(answer: Any) -> str:
    for n in range(1, 6):
        result = answer(n, 2.0, 3.0)
        if isinstance(result, Mapping) and set(result) == {"k", "l"}:
            result = result["k"], result["l"]
        pair = isinstance(result, tuple | list | sp.Tuple) and len(result) == 2
        if not pair or all(map(is_stub, result)):
            attempted(result)
        require(pair, "Return two things, the list k and then the list l.")
        case = f"For n = {n}, w_cl = 2 and k_eso = 3,"
        _require_poles(case, "k", result[0], [-2] * n)
        _require_poles(f"{case} k is right, but", "l", result[1], [-6] * (n + 1))
    return "The poles are in place for orders 1 to 5."


@exercise("1.3", "A positioning motor")
def _motor(answer: Any) -> str:
    design, y, u = require_kind(answer, ContinuousDesign), ("angle", "rad"), ("voltage", "V")
    runs = step_and_load(ct.tf(4, [1, 2, 0]), ContinuousADRC(design), load=-2, t_end=4)
    advice = ""
    if design.order != 2 or abs(design.b0 / 4 - 1) > 0.1:
        advice = "Before you retune, check the order and b0 against the motor's equation."
    observer = "observer bandwidth", design.k_eso * design.w_cl, 80, "rad/s"
    return runs.meets(y, u, observer, settling=1, effort=15, dip=0.03, advice=advice)


@exercise("1.4", "It worked on the cart")
def _mended(answer: Any) -> str:
    require(callable(answer), "Hand in the class itself, without brackets after its name.")
    trials = [
        (5.0, 100.0, "Is every term of u in the unit of u?"),
        (1.0, 1.5, "What does the observer believe while the motor is saturated?"),
        (0.4, 4.0, "Each of the two cases works on its own, but not both together."),
    ]
    for b0, limit, advice in trials:
        plant, design = ct.tf(b0, [1, 1]), Design(order=1, b0=b0, w_cl=4, k_eso=6, dt=0.001)
        right = simulate(plant, StateSpaceADRC(design, limiter=Limiter(-limit, limit)), t_end=3)
        run = simulate(plant, answer(b0=b0, w_cl=4.0, k_eso=6.0, limit=limit), t_end=3)
        case = f"On the plant {b0:g}/(s + 1), with b0 = {b0:g} and a limit of {limit:g},"
        effort = largest(run.u_lim)
        require(not effort > limit, f"{case} your step returns {effort:.3g}, beyond the limit.")
        yours = np.interp(right.time, run.time, run.y)
        gap = largest(yours - right.y)
        message = f"{case} the output is up to {gap:.2g} off the designed response. {advice}"
        plot = Plot("set-point step", "output", right.time, {"yours": yours, "designed": right.y})
        # Right observers differ by about 0.01 in how they integrate; each fault gives over 0.1.
        require(gap <= 0.03, Illustrated(message, plots=[plot]))
    return "It follows the designed response with any b0, and at the limit too."


@exercise("2.1", "Third-order observer gains", successor="2.4")
def _third_order_observer(answer: Any) -> str:
    wanted = gains_that_place(observer_matrices(3)[0], observer_gains(3), [z_eso] * 4)
    require_formulas(answer, wanted, {z_eso: 0.8, T: 0.1})
    return "All four poles are at z_ESO."


@exercise("2.2", "Predict, then correct")
def _observe(answer: Any) -> str:
    design, names = Design(order=1, b0=2.0, w_cl=4.0, k_eso=3.0, dt=0.05), ["y_hat", "f_hat"]
    tuning = f"dt = {design.dt:g}, b0 = {design.b0:g}, l = [{design.l[0]:.4f}, {design.l[1]:.4f}]"
    correction = numbers(answer(0.0, 0.0, 0.0, 1.0, design), names)
    require(
        not np.isclose(correction, design.dt * design.l).any(),
        "Your correction is dt times the right one. These gains are per sample, and not per second "
        "as in chapter 1: multiply the innovation by the gain alone.",
    )
    advice = "Check the prediction, and that the innovation is y minus the predicted output."
    cases = {
        "From zero estimates with y = 1": (0.0, 0.0, 0.0, 1.0),
        "From y_hat = 1 with all else zero": (1.0, 0.0, 0.0, 0.0),
        f"{advice} From f_hat = 1 with all else zero": (0.0, 1.0, 0.0, 0.0),
        "Check the term dt·b0·u_lim. From zero estimates with u_lim = 1": (0.0, 0.0, 1.0, 0.0),
        "From y_hat = 0.3 and f_hat = -1.2 with u_lim = 0.7 and y = 0.4": (0.3, -1.2, 0.7, 0.4),
    }
    for case, (y_hat, f_hat, u_lim, y) in cases.items():
        wanted = design.a_eso @ [y_hat, f_hat] + design.b_eso * u_lim + design.l * y
        require_numbers(answer(y_hat, f_hat, u_lim, y, design), wanted, f"{case} ({tuning})", names)
    return "Your two steps are equation (9)."


@exercise("2.3", "A noisy tachometer")
def _fan(answer: Any) -> str:
    fan, controller = ct.tf(20, [1, 2]), StateSpaceADRC(require_design(answer, dt=0.01))
    runs = step_and_load(fan, controller, load=-0.2, t_end=3)
    noisy = simulate(fan, controller, t_end=50, reference=0, noise=0.01)
    noise = "noise in u", noisy.u.std(), 0.008, "V"
    plot = Plot("noise alone", "drive in V", noisy.time[:200], noisy.u[:200], held=True)
    return runs.meets(("speed", "rev/s"), ("drive", "V"), noise, settling=0.8, dip=0.15, plot=plot)


@exercise("2.4", "An observer for a slow processor")
def _predictive(answer: Any) -> str:
    l_1, l_2 = observer_gains(1)
    wanted = gains_that_place(sp.Matrix([[1 - l_1, T], [-l_2, 1]]), [l_1, l_2], [z_eso] * 2)
    advice = (
        "That l_1 is the current observer's. Here the measurement is compared with the old "
        "estimate, and not with a prediction, so the errors have another matrix."
    )
    require_formulas(answer, wanted, {z_eso: 0.8, T: 0.1}, slips={1 - z_eso**2: advice})
    return "Both poles are at z_ESO."


@exercise("3.1", "Third-order controller gains", successor="3.4")
def _third_order_controller(answer: Any) -> str:
    a_d, b_d = held(*virtual_plant(3)[:2])
    wanted = gains_that_place(a_d - b_d * gains(3).T, gains(3), [z_cl] * 3)
    require_formulas(answer, wanted, {z_cl: 0.8, T: 0.1})
    return "All three poles are at z_CL."


@exercise("3.2", "Poles of your choice")
def _any_poles(answer: Any) -> str:
    for s_poles in [-4.0], [-3 + 4j, -3 - 4j], [-2.0, -2.0, -7.0]:
        n, k = len(s_poles), numbers(answer(list(s_poles), 0.1))
        require(len(k) == n, f"For {n} pole(s), return {n} gain(s), not {len(k)}.")
        a_d, b_d = (np.array(m.subs(T, 0.1), float) for m in held(*virtual_plant(n)[:2]))
        poles, wanted = np.linalg.eigvals(a_d - b_d * k), np.exp(0.1 * np.array(s_poles))
        yours, right = told_apart(np.sort_complex(poles), np.sort_complex(wanted), 3)
        require(
            np.allclose(np.poly(poles), np.poly(wanted)),
            f"For s = {s_poles} and dt = 0.1, your gains put the sampled loop's poles at "
            f"{yours}; they should be at {right}.",
        )
    return "Real, complex and repeated poles all land where they should."


@exercise("3.3", "A camera that takes its time")
def _stage(answer: Any) -> str:
    controller = StateSpaceADRC(require_design(answer, dt=0.1))
    runs = step_and_load(ct.tf(2, [1, 0.5]), controller, load=-0.1, t_end=20, delay=1)
    return runs.meets(("position", "mm"), ("drive", "V"), settling=1.9, overshoot=5, dip=0.055)


@exercise("3.4", "A push that is known to be late")
def _late_push(answer: Any) -> str:
    k_1, k_2 = gains(2)
    loop = sp.Matrix([[1, T], [-k_1, -k_2]])  # acts on x and on the push that is on its way
    require_formulas(answer, gains_that_place(loop, [k_1, k_2], [z_cl, 0]), {z_cl: 0.8, T: 0.1})
    return "One pole is at z_CL, and the other at 0."
