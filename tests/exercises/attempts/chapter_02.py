"""Right answers to chapter 2's exercises, and wrong ones with what they must be told."""

import math

import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper import printed
from adrc_kit.paper.symbols import T, observer_gains, z_eso

names = list(observer_gains(3))


def third_order(sixth=sp.S.One / 6):
    return [
        1 - z_eso**4,
        sixth * (1 - z_eso) ** 2 * (11 + 14 * z_eso + 11 * z_eso**2) / T,
        2 * (1 - z_eso) ** 3 * (1 + z_eso) / T**2,
        (1 - z_eso) ** 4 / T**3,
    ]


def by_keys(y_hat, f_hat, u_lim, y, d):
    y_hat, f_hat = d.a_eso @ [y_hat, f_hat] + d.b_eso * u_lim + d.l * y
    return {"f_hat": f_hat, "y_hat": y_hat}


def without_b0(y_hat, f_hat, u_lim, y, d):
    predicted = y_hat + d.dt * (u_lim + f_hat)
    return np.array([predicted, f_hat]) + d.l * (y - predicted)


def per_second(y_hat, f_hat, u_lim, y, d):
    predicted = y_hat + d.dt * (d.b0 * u_lim + f_hat)
    return np.array([predicted, f_hat]) + d.dt * d.l * (y - predicted)


def stale_surprise(y_hat, f_hat, u_lim, y, d):
    predicted = y_hat + d.dt * (d.b0 * u_lim + f_hat)
    return predicted + d.l[0] * (y - y_hat), f_hat + d.l[1] * (y - y_hat)


RIGHT = [
    ("2.1", np.array(third_order())),
    ("2.1", dict(zip(names[::-1], third_order()[::-1], strict=True))),
    ("2.2", by_keys),
    ("2.3", adrc.Design(1, 20, 6, 6, 0.01, "quasi-continuous")),
    ("2.3", adrc.Design(1, 20, 8, 4.2, 0.01)),
    ("2.4", [2 - 2 * z_eso, (1 - z_eso) ** 2 / T]),
    ("2.4", {"l_2": (z_eso**2 - 2 * z_eso + 1) / sp.Symbol("T"), "l_1": 2.0 * (1 - z_eso)}),
]
WRONG = [
    ("2.1", dict(zip(names[::-1], third_order(), strict=True)), "What you give as l_1 is l_4"),
    ("2.1", third_order(0.1667), "Exact numbers are wanted"),
    (
        "2.1",
        [math.comb(4, i + 1) * (1 - z_eso) ** (i + 1) / T**i for i in range(4)],
        "l_1 is 0.5904; your formula gives 0.8",
    ),
    ("2.1", printed("claim/observer-gains", 2), "Expected 4"),
    ("2.2", without_b0, "with u_lim = 1 (dt = 0.05, b0 = 2, l = ["),
    ("2.2", per_second, "These gains are per sample"),
    ("2.2", stale_surprise, "From f_hat = 1"),
    ("2.2", lambda *_: 1 / 0, "raised ZeroDivisionError"),
    ("2.3", adrc.Design(1, 20, 6, 5, 0.01), "dip under load is 0.167 rev/s"),
    ("2.3", adrc.Design(1, 20, 6, 10, 0.01), "noise in u is"),
    ("2.3", adrc.Design(1, 20, 6, 6, 0.001), "sampling interval must be 0.01"),
    ("2.3", adrc.Design(1, -20, 6, 6, 0.01), "unstable"),
    ("2.4", [1 - z_eso**2, (1 - z_eso) ** 2 / T], "the current observer's"),
    ("2.4", [2 - 2 * z_eso, (1 - z_eso) ** 2], "l_1 is right"),
    ("2.4", [2 - 2 * z_eso, None], "l_2 is still missing"),
]
