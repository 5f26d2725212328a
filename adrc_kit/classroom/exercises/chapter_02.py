"""Self-checks for chapter 2."""

from typing import Any

import control as ct
import numpy as np
import sympy as sp

from ... import Design, StateSpaceADRC, simulate
from ...paper import observer_matrices
from ...paper.symbols import T, observer_gains, z, z_eso
from .grading import attempted, exercise
from .judging import (
    expressions,
    meets,
    require_design,
    require_poles,
    require_same_signal,
    step_and_load,
)


@exercise("2.1", "Third-order observer gains")
def _third_order(answer: Any) -> str:
    gains = zip(observer_gains(3), expressions(answer, 4, z_eso, T), strict=True)
    require_poles(sp.expand(observer_matrices(3)[0].subs(gains)), z_eso, z)
    return "All four poles are at z_ESO."


@exercise("2.2", "Predict, then correct")
def _observe(answer: Any) -> str:
    design = Design(order=1, b0=2.0, w_cl=4.0, k_eso=3.0, dt=0.05)
    cases = {
        "From zero estimates with y = 1": (0.0, 0.0, 0.0, 1.0),
        "From y_hat = 1 with all else zero": (1.0, 0.0, 0.0, 0.0),
        "From f_hat = 1 with all else zero": (0.0, 1.0, 0.0, 0.0),
        "From zero estimates with u_lim = 1 and b0 = 2": (0.0, 0.0, 1.0, 0.0),
        "With all four inputs at once": (0.3, -1.2, 0.7, 0.4),
    }
    for case, (y_hat, f_hat, u_lim, y) in cases.items():
        wanted = design.a_eso @ [y_hat, f_hat] + design.b_eso * u_lim + design.l * y
        found = attempted(answer(y_hat, f_hat, u_lim, y, design))
        require_same_signal(found, wanted, case, names=["y_hat", "f_hat"])
    return "Your two steps are equation (9)."


@exercise("2.3", "A noisy tachometer")
def _fan(answer: Any) -> str:
    fan, controller = ct.tf(20, [1, 2]), StateSpaceADRC(require_design(answer, dt=0.01))
    found = step_and_load(fan, controller, load=-0.2, t_end=3)
    noisy = simulate(fan, controller, t_end=50, reference=0, noise=0.01)
    return meets(
        ("settling time", found.settling_time, 0.8, "s"),
        ("dip under load", found.dip, 0.15, ""),
        ("noise in u", float(np.std(noisy.u)), 0.008, ""),
    )
