"""Right answers to chapter 9's exercises, and wrong ones with what they must be told."""

import numpy as np

import adrc_kit as adrc
from adrc_kit.paper.symbols import z_cl, z_eso


def first_crossover_only(w, loop_gain):
    i = np.argmax(np.abs(loop_gain) < 1)
    return 1 / np.abs(1 + loop_gain).min(), np.angle(-loop_gain[i]) / w[i]


def nearer_way_round(w, loop_gain):
    i = np.flatnonzero(np.diff(np.abs(loop_gain) > 1))
    return 1 / np.abs(1 + loop_gain).min(), np.min(np.abs(np.angle(-loop_gain[i])) / w[i])


def measured(w, loop_gain):
    i = np.flatnonzero(np.diff(np.abs(loop_gain) > 1))
    return 1 / np.abs(1 + loop_gain).min(), np.min(np.angle(-loop_gain[i]) % (2 * np.pi) / w[i])


def by_name(w, loop_gain):
    peak, delay = measured(w, loop_gain)
    return {"delay margin": delay, "Ms": peak}


def from_tests(pick=max, product=0.04, b0_factor=1, k_eso=5, order=2):
    """Unlike the worked solution, fit a parabola to the position, whose vertex is the lag."""

    def answer(tests, dt):
        fits = np.array([np.polyfit(time[-15:], y[-15:], deg=2) for time, y in tests])
        lag = np.mean(-fits[:, 1] / (2 * fits[:, 0]))
        return adrc.Design(order, b0_factor * pick(2 * fits[:, 0]), product / lag, k_eso, dt)

    return answer


GAIN_MARGIN = (
    4
    * (1 + z_cl * z_eso**2)
    / (3 - z_cl - 2 * z_eso - 2 * z_cl * z_eso - z_eso**2 + 3 * z_cl * z_eso**2)
)


RIGHT = [
    ("9.1", np.array([GAIN_MARGIN])),
    ("9.2", measured),
    ("9.2", by_name),
    ("9.3", adrc.Design(2, 30, 8, 8, 0.005)),
    ("9.3", adrc.Design(2, 27, 7, 9, 0.005)),
    ("9.4", from_tests()),
    ("9.4", from_tests(b0_factor=1.2, product=0.05, k_eso=8)),
]
WRONG = [
    ("9.1", 2 / (1 - z_cl), "your formula gives 20"),  # state feedback alone, with no observer
    ("9.2", first_crossover_only, "three crossovers: your delay margin"),
    ("9.2", nearer_way_round, "above the real axis: your delay margin"),
    ("9.2", lambda *given: np.multiply(measured(*given), [1, 57.3]), "in radians"),
    ("9.3", adrc.Design(2, 20, 7, 9, 0.005), "worst peak sensitivity"),  # b0 in the middle
    ("9.3", adrc.Design(2, 3, 7, 9, 0.005), "unstable for b ="),
    ("9.4", lambda tests, dt: None, "Not attempted"),
    ("9.4", from_tests(pick=min), "own gain is larger than that b0"),
    ("9.4", from_tests(pick=np.mean), "own gain is larger than that b0"),
    ("9.4", from_tests(b0_factor=0.1), "unstable with payload"),
    ("9.4", from_tests(product=0.12), "Compare that bandwidth with the lag"),
    ("9.4", from_tests(product=0.01), "dip of the robot's joint is"),
    ("9.4", from_tests(order=1), "of order 2"),
]
