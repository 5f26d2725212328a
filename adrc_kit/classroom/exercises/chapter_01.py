"""Self-checks for chapter 1."""

from typing import Any

import control as ct
import numpy as np
import sympy as sp

from ... import ContinuousADRC, ContinuousDesign
from ...paper import observer_model, printed
from ...paper.symbols import k_eso, w_cl
from .grading import attempted, exercise, require
from .judging import expressions, meets, require_equal, require_kind, step_and_load


@exercise("1.1", "A disturbance that drifts")
def _drift(answer: Any) -> str:
    slope = sp.Symbol("slope")
    (lag,) = expressions(answer, 1, slope, k_eso, w_cl)
    a, _, c = observer_model(1)
    error = (a - printed("eq-7", 1) * c.T).solve(sp.Matrix([0, -slope]))
    require_equal(lag, error[1], {slope: 1, k_eso: 5, w_cl: 2}, "the lag in f")
    return "The lag shrinks with the observer's bandwidth, but never reaches zero."


@exercise("1.2", "Gains for any order")
def _gains(answer: Any) -> str:
    for n in range(1, 6):
        k, l = (np.ravel(gains).astype(float) for gains in attempted(answer(n, 2.0, 3.0)))
        require((len(k), len(l)) == (n, n + 1), f"Order {n} has {n} gain(s) k and {n + 1} gains l.")
        for name, polynomial, pole in ("k", [1, *k[::-1]], -2), ("l", [1, *l], -6):
            require(
                np.allclose(polynomial, np.poly([pole] * (len(polynomial) - 1))),
                f"For n = {n}, w_cl = 2 and k_eso = 3, your {name} puts the poles at "
                f"{np.roots(polynomial).round(2)}; all should be at {pole}.",
            )
    return "The poles are in place for orders 1 to 5."


@exercise("1.3", "A positioning motor")
def _motor(answer: Any) -> str:
    design = require_kind(answer, ContinuousDesign)
    found = step_and_load(ct.tf(4, [1, 2, 0]), ContinuousADRC(design), load=-2, t_end=4)
    return meets(
        ("settling time", found.settling_time, 1, "s"),
        ("largest voltage", found.effort, 15, "V"),
        ("dip under load", found.dip, 0.03, "rad"),
        ("observer bandwidth", design.k_eso * design.w_cl, 80, "rad/s"),
    )
