"""Right answers to chapter 16's exercises, and wrong ones with what they must be told."""

import math
from functools import partial

import sympy as sp

import adrc_kit as adrc

K, e, b0, w_cl, w, torque = sp.symbols("K e b0 w_cl w torque")


def joint(b0=10, w_cl=10, k_eso=5):
    return adrc.Design(order=2, b0=b0, w_cl=w_cl, k_eso=k_eso, dt=0.002)


class Scaled:
    """Asks for the empty arm's torque, and scales it. Each keyword can leave one part out."""

    def __init__(self, weight=True, inertia=True, anti_windup=True, limit=10):
        self.weight, self.inertia, self.anti_windup = weight, inertia, anti_windup
        self.inner, self.limit = adrc.DualFeedbackADRC(joint()), limit

    def step(self, r, y, payload):
        scale = 1 + 1.6 * payload if self.inertia else 1
        weight = 3.924 * (0.6 + payload) * math.sin(y) if self.weight else 0
        asked = self.inner.output(r, y)
        u = min(max(scale * asked + weight, -self.limit), self.limit)
        self.inner.update((u - weight) / scale if self.anti_windup else asked)
        return u


RIGHT = [
    ("16.1", b0 * torque / (K * e) * (1 / w**2 + 2 / (w * w_cl))),
    ("16.2", Scaled),
    ("16.3", joint(b0=12, w_cl=6, k_eso=16)),
]
WRONG = [
    ("16.1", b0 * torque / (K * e * w**2), "lacks w_cl"),
    ("16.1", 2 * b0 * torque / (K * e * w * w_cl), "your formula gives"),
    ("16.2", partial(Scaled, weight=False), "gap to the design is"),
    ("16.2", partial(Scaled, anti_windup=False), "overshoot of the large move is"),
    ("16.2", partial(Scaled, inertia=False), "gap to the design is"),
    ("16.2", partial(Scaled, weight=False, inertia=False), "dip at the pick-up is"),
    ("16.2", partial(Scaled, limit=math.inf), "the limit is ±10"),
    ("16.3", joint(), "overshoot is"),
    ("16.3", joint(b0=2.4), "unstable"),
    ("16.3", joint(b0=5), "peak sensitivity is"),
    ("16.3", joint(w_cl=3, k_eso=12), "settling time is"),
]
