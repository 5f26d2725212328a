"""Right answers to chapter 13's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp
from scipy.linalg import block_diag

from adrc_kit.paper.symbols import w_cl

TIME = np.arange(401) / 100


def cubic(t, distance, duration):
    x = min(t / duration, 1)
    shape = [3 * x**2 - 2 * x**3, 6 * x * (1 - x) / duration, (x < 1) * (6 - 12 * x) / duration**2]
    return distance * np.array(shape)


def chain(*last_row):
    return [*np.eye(5, k=1)[:4].tolist(), last_row]


def bent_shaft(w):
    return chain(0, -4 * w**4, 0, -5 * w**2, 0)


def side_by_side(w):
    """The constant and the two sines, each with states of its own."""
    return block_diag(0, [[0, w], [-w, 0]], [[0, 2 * w], [-2 * w, 0]])


def summed(w):
    """The same, with the sum of the three as the first state."""
    F = side_by_side(w)
    F[0] = F[1] + F[3]
    return F


def sent(t, duration=2.5):
    return cubic(t, 20, duration) @ [1, 0.405, 0.042]


def trapezoid(distance, top_speed, a):
    """The quickest move, from formulas."""
    peak = min(top_speed, np.sqrt(a * abs(distance)))
    end = abs(distance) / peak + peak / a
    corners = [(1, 0), (-1, peak / a), (-1, end - peak / a), (1, end)]
    parts = [(sign * np.sign(distance) * a, np.maximum(TIME - at, 0)) for sign, at in corners]
    return (
        sum(size * t**2 / 2 for size, t in parts),
        sum(size * t for size, t in parts),
        sum(size * (t > 0) for size, t in parts),
    )


def differenced(*move):
    r = trapezoid(*move)[0]
    return [list(r), np.gradient(r, 0.01), np.gradient(np.gradient(r, 0.01), 0.01)]


def clipped_afterwards(distance, top_speed, a):
    r, rate, _ = trapezoid(distance, top_speed, a)
    return r, rate, trapezoid(distance, np.inf, a)[2]


def chattering(*move):
    r, rate, acceleration = trapezoid(*move)
    return r, rate, acceleration + (TIME > 3.5) * move[2] * (-1) ** np.arange(401)


RIGHT = [
    ("13.1", {"c_3": w_cl**-3, "c_1": 3.0 / w_cl, "c_2": 3 / w_cl**2}),
    ("13.2", bent_shaft),
    ("13.2", lambda w: sp.Matrix(bent_shaft(w))),
    ("13.2", summed),
    ("13.3", sent),
    ("13.3", [sent(t) for t in TIME]),
    ("13.4", trapezoid),
    ("13.4", differenced),
]
WRONG = [
    ("13.1", [3 * w_cl**2, 3 * w_cl, 1], "divide by k_1"),
    ("13.1", [2 / w_cl, 3 / w_cl**2, None], "c_1 is 0.6"),
    ("13.2", lambda w: [[0, 1, 0], [0, 0, 1], [0, -(w**2), 0]], "five rows"),
    ("13.2", lambda w: chain(0, 4 * w**4, 0, 5 * w**2, 0), "Check the signs"),
    ("13.2", lambda w: chain(0, -2 * w**4, 0, -3 * w**2, 0), "are 0, 6 and 8.485 rad/s"),
    ("13.2", lambda w: chain(0, np.nan, 0, 0, 0), "not finite"),
    ("13.2", lambda w: bent_shaft(w) - np.eye(5), "dies away"),
    ("13.2", lambda w: bent_shaft(6), "For w = 2.5"),
    ("13.2", side_by_side, "never reaches the first state"),
    ("13.2", lambda w: np.transpose(bent_shaft(w)), "never reaches the first state"),
    ("13.3", 20, "drive before the limiter is"),
    ("13.3", lambda t: cubic(t, 20, 2.5)[0], "settling time is"),
    ("13.3", lambda t: cubic(t, 20, 2.5)[0], "Did you add the planned"),
    ("13.3", np.zeros((3, 401)), "Combine position"),
    ("13.4", lambda distance, top, a: trapezoid(distance, np.inf, a), "speed is 22"),
    ("13.4", lambda distance, top, a: trapezoid(distance, top, 2 * a), "acceleration is 40"),
    ("13.4", lambda distance, top, a: trapezoid(distance, 0.7 * top, a), "time to come within"),
    ("13.4", lambda distance, top, a: trapezoid(abs(distance), top, a), "distance = -10"),
    ("13.4", clipped_afterwards, "acceleration is not the derivative"),
    ("13.4", chattering, "in the last 0.3 s"),
    ("13.4", lambda *move: trapezoid(*move)[0], "each with 401"),
    ("13.4", lambda *move: np.transpose(trapezoid(*move)), "as three rows"),
]
