"""Right answers to chapter 1's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import k_eso, w_cl

slope = sp.Symbol("slope")


def gains_as(shape):
    def answer(n, w_cl, k_eso):
        design = adrc.ContinuousDesign(n, 1, w_cl, k_eso)
        return shape(design.k, design.l)

    return answer


def controller(divides=True, knows_limit=True, limits=True, corrects_first=False):
    class Mended:
        dt = 0.001

        def __init__(self, b0, w_cl, k_eso, limit):
            self.b0, self.w_cl, self.w, self.limit = b0, w_cl, k_eso * w_cl, limit
            self.x = np.zeros(2)

        def step(self, r, y):
            correction = self.dt * np.array([2 * self.w, self.w**2]) * (y - self.x[0])
            y_hat, f_hat = self.x + correction if corrects_first else self.x
            u = self.w_cl * (r - y_hat) / self.b0 - (f_hat / self.b0 if divides else f_hat)
            u_lim = np.clip(u, -self.limit, self.limit) if limits else u
            acceleration = self.b0 * (u_lim if knows_limit else u) + f_hat
            self.x = self.x + correction + [self.dt * acceleration, 0]
            return u_lim

    return Mended


def reversed_gains(n, w_cl, k_eso):
    design = adrc.ContinuousDesign(n, 1, w_cl, k_eso)
    return design.k[::-1], design.l


RIGHT = [
    ("1.1", sp.Matrix([2 * slope / (k_eso * w_cl)])),
    ("1.1", slope / (0.5 * sp.Symbol("k_eso") * sp.Symbol("w_cl"))),  # symbols of one's own
    ("1.2", gains_as(lambda k, l: [sp.Matrix(k), tuple(l)])),
    ("1.2", gains_as(lambda k, l: {"l": l, "k": k})),
    ("1.3", adrc.ContinuousDesign(2, 4, 6.5, 10)),
    ("1.3", adrc.ContinuousDesign(2, 5, 7, 11)),  # a rough b0 that meets the bounds
    ("1.4", controller()),
    ("1.4", controller(corrects_first=True)),
]
WRONG = [
    ("1.1", -2 * slope / (k_eso * w_cl), "Check the sign"),
    ("1.1", slope / (k_eso * w_cl), "half the lag. Check l_1"),
    ("1.1", 3 * slope / (k_eso * w_cl), "your formula gives 0.3"),
    ("1.1", slope / (k_eso * w_cl) ** 2, "the steady innovation"),
    ("1.2", gains_as(lambda k, l: (None, None)), "Not attempted"),
    ("1.2", gains_as(lambda k, l: None), "Not attempted"),
    ("1.2", gains_as(lambda k, l: (k, None)), "k is right, but l is still missing"),
    ("1.2", gains_as(lambda k, l: (k, l[::-1])), "runs backwards"),
    ("1.2", gains_as(lambda k, l: (k, l / 2)), "l_1 is 12, and you have 6"),
    ("1.2", gains_as(lambda k, l: (k, l[1:])), "should have 2 gain(s), and has 1"),
    ("1.2", gains_as(np.append), "Return two things"),
    ("1.2", reversed_gains, "your k puts the poles at"),
    ("1.3", adrc.ContinuousDesign(2, 4, 9, 8), "largest voltage is 20.2 V"),
    ("1.3", adrc.ContinuousDesign(2, 4, 7, 3), "dip under load is"),
    ("1.3", adrc.Design(2, 4, 7, 10, 0.01), "Hand in a ContinuousDesign"),
    ("1.3", adrc.ContinuousDesign(2, 2, 9, 5), "check the order and b0"),
    ("1.3", adrc.ContinuousDesign(2, 8, 9, 5), "check the order and b0"),
    ("1.4", controller(divides=False), "in the unit of u"),
    ("1.4", controller(knows_limit=False), "while the motor is saturated"),
    ("1.4", controller(limits=False), "beyond the limit"),
    ("1.4", controller()(b0=1, w_cl=4, k_eso=6, limit=1), "the class itself"),
]
