"""Right answers to chapter 15's exercises, and wrong ones with what they must be told."""

from collections import deque
from functools import partial

import sympy as sp

import adrc_kit as adrc

L, w_1, w_2, k_1 = sp.symbols("L w_1 w_2 k_1")
LATE = 1 / w_1 + 1 / w_2


class Window:
    """A sliding mean, with the controller run at the start of each period."""

    def __init__(self, controller, count, length=None, period=None, hold=True):
        self.controller, self.period, self.hold = controller, period or count, hold
        self.readings, self.k = deque(maxlen=length or count), -1

    def step(self, r, y):
        self.readings.append(y)
        self.k += 1
        if self.k % self.period == 0:
            self.u = self.controller.step(r, sum(self.readings) / len(self.readings))
        elif not self.hold:
            return 0
        return self.u


def rod(w_cl, k_eso, b0=1, dt=0.005):
    return adrc.Design(order=2, b0=b0, w_cl=w_cl, k_eso=k_eso, dt=dt)


RIGHT = [
    ("15.1", [L * LATE, L * (k_1 + w_1 + w_2) / (k_1 * w_1 * w_2)]),
    ("15.1", {"output_bound": L / w_1 / w_2 + L * LATE / k_1, "estimate_bound": L * LATE}),
    ("15.2", Window),
    ("15.3", rod(w_cl=7, k_eso=8, b0=1.5)),
    ("15.3", rod(w_cl=4.3, k_eso=12)),
]
WRONG = [
    ("15.1", (L * LATE, L * LATE / k_1), "estimate_bound is right"),
    ("15.1", (2 * L / w_1, None), "lacks w_2"),
    ("15.2", partial(Window, length=1), "the mean of the last 10 readings"),
    ("15.2", partial(Window, length=1000), "the mean of the last 10 readings"),
    ("15.2", partial(Window, length=10), "the mean of the last 4 readings"),
    ("15.2", partial(Window, period=1), "ran 60 times in 60 calls"),
    ("15.2", partial(Window, hold=False), "you return 0, but the latest output is 1"),
    ("15.3", rod(w_cl=3, k_eso=5), "unstable"),
    ("15.3", rod(w_cl=5, k_eso=5), "largest lean is"),
    ("15.3", rod(w_cl=8, k_eso=5), "peak sensitivity is"),
    ("15.3", rod(w_cl=5, k_eso=8, dt=0.001), "sampling interval"),
]
