"""Right answers to chapter 5's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import u_lim, y

alpha_1, beta_1, gamma_0 = sp.symbols("alpha_1 beta_1 gamma_0")
alpha_2, beta_0, gamma_1, k1_b0 = sp.symbols("alpha_2 beta_0 gamma_1 k1_b0")
v = u_lim - k1_b0 * y
s_1, s_2 = v + beta_0 * y, gamma_1 * u_lim - alpha_2 * v


def stepper(u, u_previous, dt):
    return np.clip(np.clip(np.round([4 * u]) / 4, u_previous - 0.25, u_previous + 0.25), -2, 2)


RIGHT = [
    ("5.1", {"s_2": s_2, "s_1": s_1}),
    ("5.1", np.array([s_1, s_2])),
    ("5.1", (s_2 - alpha_1 * v - beta_1 * y + gamma_0 * u_lim, s_2)),  # from s_1's update
    ("5.2", stepper),
    ("5.3", adrc.Design(2, 1, 2.5, 7, 0.01)),
]
WRONG = [
    ("5.1", (s_1, None), "s_1 is right. s_2 is still missing"),
    ("5.1", (u_lim + beta_0 * y, s_2), "yours gives 7, where 5 is right"),
    ("5.1", (u_lim + beta_0 * y, gamma_1 * u_lim), "first output"),
    ("5.1", (v + beta_0 * y, (gamma_1 - alpha_2) * u_lim), "s_1 is right. s_2 is off"),
    ("5.2", lambda u, previous, dt: u, "For u = 0.3"),
    ("5.2", lambda u, previous, dt: np.clip(round(4 * u) / 4, -2, 2), "For u = 1.7"),
    ("5.3", adrc.Design(2, 1, 2.5, 5, 0.01), "dip under load is"),
    ("5.3", adrc.Design(2, 1, 5, 8, 0.01), "overshoot is"),
]
