"""Closed loops drawn at random, to try how the reader tells the actuator from the sensor.

`python -m tests.tuning.loops` counts the outcomes on many of them.
"""

import io
import warnings
from collections import Counter

import numpy as np

from adrc_kit.tuning import AmbiguousLogError, read_log

CONTROLLERS = "P", "PI", "PID", "on-off", "I"
SETPOINTS = "steps", "ramps", "constant", "not logged"


def outcome(seed, setpoints):
    """Save a loop in the plant's or the controller's names, in any order, and read it again."""
    r, u, y = random_loop(seed, CONTROLLERS[seed % len(CONTROLLERS)], setpoints)
    actuator, sensor = ("Input", "Output") if seed % 2 else ("Output", "Input")
    columns = {"Time": np.arange(len(r)), "Setpoint": r, actuator: u, sensor: y}
    if setpoints == "not logged":
        del columns["Setpoint"]
    names = np.random.default_rng(seed).permutation(list(columns))
    table = np.transpose([columns[name] for name in names])
    np.savetxt(file := io.StringIO(), table, "%.10g", ",", header=",".join(names), comments="")
    try:
        log = read_log(io.StringIO(file.getvalue()))
    except AmbiguousLogError:
        return "asked"
    return "right" if log.names[1:] == (actuator, sensor) else "wrong"


def random_loop(seed, controller, setpoints="steps"):
    """Return the set-point, the input and the output of a loop that does not run away."""
    rng = np.random.default_rng(seed)
    while True:
        r, u, y = _attempt(rng, controller, setpoints)
        if np.ptp(u) and 0 < np.ptp(y) < 1000:
            return r, u, y


def _attempt(rng, controller, setpoints):
    def sometimes(value, otherwise=0.0, share=0.4):
        return value if rng.random() < share else otherwise

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    rows, sign = rng.integers(150, 600), sometimes(-1, 1, 0.25)
    gain, kp = (sign * sometimes(1.0, between(0.1, 10), 0.25) for _ in "ab")
    lag, second_lag, delay = between(1, 60), sometimes(between(1, 10), 1), rng.integers(6)
    leak = sometimes(0, 1, 0.15)  # without it the plant integrates
    ki = 0 if controller == "P" else kp / lag / between(0.5, 10)
    kd = kp * between(0.3, 5) if controller == "PID" else 0
    kp = 0 if controller == "I" else kp
    rest, bias, size = sometimes(rng.uniform(-20, 100)), sometimes(rng.uniform(0, 100)), 10
    reach = size / abs(gain) * between(0.7, 4)
    limit, band = sometimes(reach, np.inf), sometimes(between(0.1, 1))
    noise, y_step = sometimes(between(0.005, 0.5), share=0.8), sometimes(between(0.01, 1))
    u_step, kicks = sometimes(reach * between(0.002, 0.05)), sometimes(True, False)

    corners = np.sort(rng.uniform(0.05, 0.85, rng.integers(1, 5))) * rows
    levels = np.append(0, rng.choice([-1, 1], 4) * rng.uniform(0.3, 1, 4))[: len(corners) + 1]
    r = rest + size * levels[np.searchsorted(corners, np.arange(rows))]
    if setpoints == "ramps":
        r = rest + size * np.interp(np.arange(rows), [*corners, rows], levels)
    if setpoints == "constant":
        r = np.full(rows, r[-1])
    load = sometimes(0.3 * reach * rng.normal()) * (np.arange(rows) > rng.uniform(0, rows))

    u, y = np.zeros(rows), rest + noise * rng.normal(size=rows)
    inner = state = integral = 0.0
    for k in range(rows):
        y[k] = np.round((y[k] + state) / y_step) * y_step if y_step else y[k] + state
        error, last = r[k] - y[k], max(k - 1, 0)
        slope = (r[k] - r[last] if kicks else 0) - (y[k] - y[last])
        integral = min(max(integral + ki * error, -limit), limit)
        u[k] = min(max(kp * error + integral + kd * slope, -limit), limit)
        if controller == "on-off":
            u[k] = reach * np.sign(sign * error) if abs(error) > band else u[last] or -reach
        u[k] = np.round(u[k] / u_step) * u_step if u_step else u[k]
        inner += (gain * ((u[k - delay] if k >= delay else 0) + load[k]) - inner) / second_lag
        state = min(max(state + (inner - leak * state) / lag, -1e4), 1e4)
    u = sometimes(np.append(u[0], u[:-1]), u) + bias  # logged a row late
    every = sometimes(rng.integers(2, 5), 1, 0.2)  # the log is slower than the controller
    return r[::every], u[::every].round(4), y[::every].round(4)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for setpoints in SETPOINTS:
        seeds = range(2000 if setpoints == "steps" else 500)
        print(setpoints, Counter(outcome(seed, setpoints) for seed in seeds))
