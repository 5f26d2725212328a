"""Loops drawn at random, to try how the reader tells the actuator from the sensor.

`python -m tests.tuning.loops [FIRST_SEED]` counts the outcomes on many of them.
"""

import io
import sys
import warnings
from collections import Counter
from functools import partial

import numpy as np
from scipy.signal import lfilter, max_len_seq

from adrc_kit.tuning import AmbiguousLogError, read_log

CONTROLLERS = "P", "PI", "PID", "on-off", "I"
SETPOINTS = "steps", "ramps", "constant", "not logged"
CLEAN_SIGNALS = "step", "staircase", "PRBS"
SIGNALS = *CLEAN_SIGNALS, "white noise", "sine", "measured"


def outcome(columns, actuator, sensor):
    """Save the columns, read them again, and say how that went."""
    table = np.transpose(list(columns.values()))
    np.savetxt(file := io.StringIO(), table, "%.10g", ",", header=",".join(columns), comments="")
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            log = read_log(io.StringIO(file.getvalue()))
    except AmbiguousLogError:
        return "asked"
    verdict = "right" if log.names[1:] == (actuator, sensor) else "wrong"
    is_warned = any("name the actuator" in warning for warning in log.warnings)
    return f"{verdict}, warned" if is_warned else verdict


def closed_log(seed, setpoints):
    """Return a loop's columns, in the plant's or the controller's names and in any order."""
    r, u, y = random_loop(seed, CONTROLLERS[seed % len(CONTROLLERS)], setpoints)
    actuator, sensor = ("Input", "Output") if seed % 2 else ("Output", "Input")
    columns = {"Time": np.arange(len(r)), "Setpoint": r, actuator: u, sensor: y}
    if setpoints == "not logged":
        del columns["Setpoint"]
    names = np.random.default_rng(seed).permutation(list(columns))
    return {name: columns[name] for name in names}, actuator, sensor


def open_log(seed, kind):
    """Return the columns of an open-loop test. Every other one has an idle set-point."""
    rng = np.random.default_rng([seed, SIGNALS.index(kind)])
    rows = rng.integers(100, 800)
    signal = _test_signal(rng, rng.choice(SIGNALS[:-1]) if kind == "measured" else kind, rows)
    applied = logged = signal
    if kind == "measured":  # the noise is the meter's, or the plant gets it too
        smooth = _lagged(signal, _sometimes(rng, _between(rng, 0.3, 5), 0.01))
        logged = smooth + _between(rng, 0.002, 0.1) * rng.normal(size=rows)
        applied = _sometimes(rng, logged, smooth)

    delay = _sometimes(rng, rng.integers(2, 15), rng.integers(2))
    y = _lagged(np.append(np.zeros(delay), applied)[:rows], _between(rng, 0.3, rows / 5))
    y = _sometimes(rng, _lagged(y, _between(rng, 0.5, 15)), y)
    y = _sometimes(rng, np.cumsum(y), y, 0.2)
    y = y / np.ptp(y) + _sometimes(rng, _between(rng, 0.001, 0.05), 0, 0.8) * rng.normal(size=rows)
    if resolution := _sometimes(rng, _between(rng, 0.005, 0.2)):
        y = np.round(y / resolution) * resolution

    def in_units(signal):
        size = _sometimes(rng, -1, 1, 0.25) * _between(rng, 1, 100)
        return (_sometimes(rng, rng.uniform(0, 100)) + size * signal).round(4)

    columns = {"time": np.arange(rows), "input": in_units(logged), "output": in_units(y)}
    if seed % 2:
        columns["setpoint"] = np.full(rows, rng.choice([0, 50, columns["output"][-1].round()]))
    return columns, "input", "output"


def _test_signal(rng, kind, rows):
    k = np.arange(rows) - rng.integers(3, rows // 3)  # it begins at k = 0
    if kind == "step":
        return 1.0 * (k >= 0)
    if kind == "staircase":
        stairs = rng.integers(2, 9)
        levels = _sometimes(rng, np.arange(1, stairs + 1) / stairs, rng.uniform(-1, 1, stairs))
        return (k >= 0) * levels[np.maximum(k, 0) * stairs // (k[-1] + 1)]
    k = _sometimes(rng, k, np.arange(rows))  # the others need not begin with a rest
    if kind == "sine":
        return (k >= 0) * np.sin(2 * np.pi * k * _between(rng, 1, 12) / rows)
    if kind == "white noise":
        return (k >= 0) * rng.normal(size=rows)
    bits = np.roll(max_len_seq(7)[0], rng.integers(127))[k // rng.integers(1, 9) % 127]
    return (k >= 0) * (bits - _sometimes(rng, 0.5))


def _lagged(signal, rows):
    pole = np.exp(-1 / rows)
    return lfilter([1 - pole], [1, -pole], signal)


def _sometimes(rng, value, otherwise=0.0, share=0.4):
    return value if rng.random() < share else otherwise


def _between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def random_loop(seed, controller, setpoints="steps"):
    """Return the set-point, the input and the output of a loop that does not run away."""
    rng = np.random.default_rng(seed)
    while True:
        r, u, y = _attempt(rng, controller, setpoints)
        if np.ptp(u) and 0 < np.ptp(y) < 1000:
            return r, u, y


def _attempt(rng, controller, setpoints):
    sometimes, between = partial(_sometimes, rng), partial(_between, rng)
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
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    for draw, kinds in (open_log, SIGNALS), (closed_log, SETPOINTS):
        for kind in kinds:
            seeds = range(first, first + 200)
            print(kind, dict(Counter(outcome(*draw(seed, kind)) for seed in seeds)))
