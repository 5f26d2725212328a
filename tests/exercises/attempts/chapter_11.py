"""Right answers to chapter 11's exercises, and wrong ones with what they must be told."""

from types import SimpleNamespace

import control as ct
import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import b0, r, w_cl


def without_reset(old, design, y, u):
    return type(old)(design, old.error_based, old.limiter)


def without_limiter(old, design, y, u):
    new = type(old)(design, old.error_based)
    new.reset(y, u)
    return new


def observer(predicts=True, during=0.0, pole=0.95):
    def innovations(residual):
        level = slope = 0.0
        for value in residual:
            missing = np.isnan(value)
            level += slope if predicts or not missing else 0
            news = 0 if missing else value - level
            level, slope = level + (1 - pole**2) * news, slope + (1 - pole) ** 2 * news
            yield during if missing else news

    return lambda residual: list(innovations(residual))


BLAMES_THE_PUMP = SimpleNamespace(plant=ct.tf(0.22, [2.5, 1]), dead_time=1.7, interval=0.1)


RIGHT = [
    ("11.1", [0.368 * r * w_cl, -0.135 * r * w_cl**2 / b0]),
    ("11.1", (r * w_cl / np.e, -r * w_cl**2 / b0 / np.e**2)),
    ("11.5", observer()),
]
WRONG = [
    ("11.1", (r * w_cl / sp.E, -r * w_cl**2 / b0), "top_speed is right. For r = 2"),
    ("11.2", without_reset, "Taking over"),
    ("11.2", without_limiter, "limiter"),
    ("11.3", adrc.Design(2, 3.2e-4, 0.1, 4, 0.5), "b0 must be negative"),
    ("11.3", adrc.Design(2, -2.2e-4, 0.1, 4, 0.5), "peak sensitivity"),
    ("11.4", BLAMES_THE_PUMP, "largest gap"),
    ("11.4", ct.tf(1, [1, 1]), "Hand in a Model"),
    ("11.5", observer(predicts=False), "while it has no readings"),
    ("11.5", observer(during=np.nan), "NaN"),
    ("11.5", lambda residual: observer()(np.nan_to_num(residual)), "no news"),
    ("11.5", observer(pole=0.9), "chapter's observer"),
    ("11.5", lambda residual: observer()(residual[~np.isnan(residual)]), "missing or not"),
]
