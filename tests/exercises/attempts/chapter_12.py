"""Right answers to chapter 12's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp

import adrc_kit as adrc
from adrc_kit.paper.symbols import T

a = sp.Symbol("a", positive=True)
LAG, VARIANCE = T / a - T, a**2 / (1 - (1 - a) ** 2)


def in_one_go(x_hat, waiting, b0, dt):
    pushes, span = x_hat[2] + b0 * np.array(waiting), dt * len(waiting)
    left = span - dt * (np.arange(len(waiting)) + 0.5)
    return np.array([x_hat[0] + span * x_hat[1] + dt * pushes @ left, x_hat[1] + dt * pushes.sum()])


def stepwise(speed_first, half):
    def look_ahead(x_hat, waiting, b0, dt):
        angle, speed, f = x_hat
        for u in waiting:
            push = f + b0 * u
            old, speed = speed, speed + dt * push
            angle += dt * (speed if speed_first else old) + half * dt**2 * push
        return angle, speed

    return look_ahead


def pipe(w_cl, known_delay=15, dt=4):
    return adrc.Design(1, 0.0078, w_cl, 4.25, dt, known_delay=known_delay)


def by_correlation(u, y, b0, dt):
    rises = np.diff(y)
    fits = [np.corrcoef(rises[shift:], u[: len(rises) - shift])[0, 1] for shift in range(31)]
    return int(np.argmax(fits))


def by_smoothness(u, y, b0, dt):
    def roughness(shift):
        return np.abs(np.diff(np.diff(y) / dt - b0 * np.roll(u, shift)[:-1])[30:]).sum()

    return float(min(range(31), key=roughness))


RIGHT = [
    ("12.1", (LAG, VARIANCE)),
    ("12.1", {"variance": VARIANCE, "lag": LAG}),
    ("12.2", in_one_go),
    (
        "12.2",
        lambda *given: dict(zip(("speed", "angle"), in_one_go(*given)[::-1], strict=True)),
    ),
    ("12.3", pipe(0.013)),
    # As the hint says: the chapter's rule, and twice a third more bandwidth.
    ("12.3", adrc.Design(1, 1.7 * 0.7 / 150, 0.5 / 60 * (4 / 3) ** 2, 4, 4, known_delay=15)),
    ("12.4", by_correlation),
    ("12.4", by_smoothness),
]
WRONG = [
    ("12.1", [LAG / T, VARIANCE], "lag is 0.015"),
    ("12.1", [LAG, sp.sqrt(VARIANCE)], "variance is 0.1429"),
    ("12.2", stepwise(speed_first=False, half=0), "moves the angle too"),
    ("12.2", stepwise(speed_first=True, half=0), "with the old speed"),
    ("12.2", stepwise(speed_first=True, half=0.5), "before you change the speed"),
    (
        "12.2",
        lambda x, waiting, *rest: in_one_go(x, waiting[::-1], *rest),
        "oldest input comes first",
    ),
    ("12.2", lambda x, *rest: in_one_go([*x[:2], 0], *rest), "includes f"),
    ("12.3", pipe(0.0088), "error area is"),
    ("12.3", pipe(0.0264), "peak sensitivity at 72 s is"),
    ("12.3", pipe(0.013, known_delay=0), "expects 0 s"),
    ("12.3", pipe(0.0264, known_delay=60), "expects 240 s"),
    ("12.3", pipe(0.013, dt=2), "interval must be 4 s"),
    ("12.4", lambda *log: by_correlation(*log) + 1, "off by one"),
    ("12.4", lambda *log: by_correlation(*log) * log[3], "not in seconds"),
    ("12.4", lambda *log: min(by_correlation(*log), 29), "both included"),
    ("12.4", lambda *log: 10, "hardly varies"),
    ("12.4", lambda u, y, b0, dt: np.argmax(np.abs(y - y[0]) > 0.05), "For a dead time of 7"),
]
