"""Right answers to chapter 3's exercises, and wrong ones with what they must be told."""

import control as ct
import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper import printed
from adrc_kit.paper.symbols import T, w_cl, z_cl


def continuous_placement(s_poles, dt):
    n = len(s_poles)
    return ct.place_acker(np.eye(n, k=1), np.eye(n)[:, -1:], s_poles)


RIGHT = [
    ("3.4", [(1 - z_cl) / T, 1 - z_cl]),
    ("3.4", {sp.Symbol("k_2"): 1.0 - z_cl, sp.Symbol("k_1"): 1 / T - z_cl / sp.Symbol("T")}),
]
WRONG = [
    ("3.1", printed("eq-5", 3).subs(w_cl, (1 - z_cl) / T), "k_1 is right. For z_cl = 0.8"),
    ("3.1", printed("eq-5", 3), "it contains w_cl"),
    ("3.2", continuous_placement, "they should be at"),
    ("3.3", adrc.Design(1, 2, 3, 5, 0.1), "overshoot is"),
    ("3.4", [(1 - z_cl) / T, 0], "k_1 is right"),  # the delay is ignored
    # A double pole.
    ("3.4", [(1 - z_cl) ** 2 / T, 1 - 2 * z_cl], "k_1 is 2; your formula gives 0.4"),
    ("3.4", [(1 - z_cl) / T, z_cl - 1], "Only the sign is off"),
    ("3.4", [1 - z_cl, (1 - z_cl) / T], "What you give as k_1 is k_2"),
]
