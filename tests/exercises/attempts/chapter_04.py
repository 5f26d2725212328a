"""Right answers to chapter 4's exercises, and wrong ones with what they must be told."""

import control as ct
import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import T, b0, z_cl, z_eso

numerator = (1 - z_cl) * (1 - z_eso) ** 2 / (b0 * T)
growth = numerator / (1 - z_cl * z_eso**2)


def first_order(tuning="discrete", error_based=False):
    def build(b0, w_cl, k_eso, dt, low, high):
        design = adrc.Design(1, b0, w_cl, k_eso, dt, tuning)
        return adrc.TransferFunctionADRC(design, error_based, adrc.Limiter(low, high))

    return build


class Unclamped:
    def __init__(self, b0, w_cl, k_eso, dt, low, high):
        self.free = adrc.TransferFunctionADRC(adrc.Design(1, b0, w_cl, k_eso, dt))
        self.limits = low, high

    def step(self, r, y):
        return np.clip(self.free.step(r, y), *self.limits)


def pid(b0, w_cl, k_eso):
    """K_p, K_i and K_d, read off the kit's continuous controller, which the judge does not use."""
    controller = adrc.ContinuousADRC(adrc.ContinuousDesign(2, b0, w_cl, k_eso))
    feedback = -ct.tf(controller.to_control()["u", "y"])
    return feedback.num[0][0][[-2, -1, -3]] / feedback.den[0][0][-2]


def named_and_rounded(*tuning):
    k_p, k_i, k_d = (sp.Float(f"{gain:.3g}") for gain in pid(*tuning))
    return {"Kd": k_d, "Ki": k_i, "Kp": k_p}


RIGHT = [
    ("4.1", np.array([sp.expand(growth)])),
    ("4.2", first_order()),
    ("4.3", adrc.Design(2, 1, 5, 27 / 5, 0.01)),
    ("4.4", pid),
    ("4.4", named_and_rounded),
]
WRONG = [
    ("4.1", growth / T, "the growth per sample is 0.1613; your formula gives 1.613"),
    ("4.1", numerator, "Divide by the denominator"),
    ("4.1", numerator / (1 + z_cl * z_eso**2), "sign in the denominator"),
    ("4.1", (1 - z_cl) * (1 - z_eso) ** 2 / (b0 * T), "Divide by the denominator"),
    ("4.2", Unclamped, "what the accumulator stores"),
    ("4.2", first_order("quasi-continuous"), "b0 = 2, w_cl = 6, k_eso = 3, dt = 0.02"),
    ("4.2", first_order(error_based=True), "at sample 0, with r = 1 and y = 0"),
    ("4.2", first_order(error_based=True), "the prefilter (30) divides by beta_0"),
    ("4.2", Unclamped, "Limited to -1 and 2"),
    ("4.3", adrc.Design(2, 1, 4.3, 6.2, 0.01), "settling time is 1.43 s"),
    ("4.3", adrc.Design(2, 1, 8, 3, 0.01), "below zero is"),
    ("4.4", lambda *tuning: pid(*tuning)[::-1], "in the order K_p, K_i, K_d"),
    ("4.4", lambda *tuning: -pid(*tuning), "Only the sign"),
    ("4.4", lambda b0, *rest: pid(1, *rest), "b0 times too large"),
    ("4.4", lambda *tuning: 2650 * pid(*tuning), "static gain of 1"),
    ("4.4", lambda *tuning: pid(*tuning) * [1, 1, 0.9], "Check K_d:"),
    ("4.4", lambda *tuning: (19.2, 36.9, 3.42), "For b0 = 1, w_cl = 2"),
    ("4.4", lambda *tuning: pid(*tuning)[:2], "Expected 3"),
]
