"""Right answers to chapter 6's exercises, and wrong ones with what they must be told."""

import copy

import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import T, z_cl

slope = sp.Symbol("slope")
TIGHT = adrc.Design(1, 1, 15, 5, 0.01)


def packaged(error_based):
    return lambda design, limit: adrc.StateSpaceADRC(
        design, error_based, adrc.Limiter(-limit, limit)
    )


class Miswired:
    """Fig. 12d, with the α and the γ both on u_lim, or both on u."""

    def __init__(self, design, limit, limited):
        self.alpha, self.beta, self.gamma, _ = map(np.array, design.dual_feedback)
        self.limit, self.limited, self.s = limit, limited, np.zeros(3)

    def step(self, r, y):
        u = self.beta[0] * (r - y) + self.s[0]
        u_lim = np.clip(u, -self.limit, self.limit)
        fed_back = (self.gamma - self.alpha) * (u_lim if self.limited else u)
        self.s = np.append(self.s[1:] + self.beta[1:] * (r - y), 0) + fed_back
        return u_lim


def as_misprinted(design, limit):
    swapped, right = copy.copy(design), design.dual_feedback
    vars(swapped)["dual_feedback"] = right._replace(beta=right.gamma, gamma=right.beta)
    return adrc.DualFeedbackADRC(swapped, True, adrc.Limiter(-limit, limit))


RIGHT = [
    ("6.1", [slope * T / (1 - z_cl)]),
    ("6.2", packaged(error_based=True)),
    ("6.3", (TIGHT, sp.Rational(7, 20))),
    ("6.3", [np.array([0.35]), TIGHT]),
    ("6.3", {"tau": 0.35, "design": TIGHT}),
]
WRONG = [
    ("6.1", slope / (1 - z_cl), "the error is 1.5"),
    ("6.1", slope * T, "the error is 1.5"),
    ("6.2", packaged(error_based=False), "at sample 0"),
    ("6.2", lambda *given: Miswired(*given, limited=True), "which of u and u_lim"),
    ("6.2", lambda *given: Miswired(*given, limited=False), "which of u and u_lim"),
    ("6.2", as_misprinted, "at sample 0"),
    ("6.3", TIGHT, "Hand in two things"),
    ("6.3", (TIGHT, None), "part 2 of 2 is still missing"),
    ("6.3", (TIGHT, 0), "must be positive"),
    ("6.3", (TIGHT, 0.5), "settling time is"),
    ("6.3", (adrc.Design(1, 1, 10, 8, 0.01), 0.1), "largest force is"),
]
