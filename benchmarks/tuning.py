"""`tune` against SIMC, the best PI and the best filtered PID, on 60 plants.

    python -m benchmarks.tuning [--every N] [--family TEXT]

All four have a peak sensitivity of at most 1.6. ADRC and PID may have ten times the noise gain of
the best PI. Only ADRC is held to 10 % overshoot and a calm input, as a PID can weight its
set-point. Each score is the integrated absolute error (IAE) of a simulated load step, over that of
the best PI.
"""

import argparse
import math
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import control as ct
import numpy as np
from scipy.optimize import brentq
from scipy.stats import gmean

import adrc_kit as adrc
from adrc_kit.analysis import margins
from adrc_kit.tuning import tune
from adrc_kit.tuning.search import optimiser, task

PEAK, NOISE_FACTOR = 1.6, 10
s = ct.tf("s")


class Plant(NamedTuple):
    family: str
    name: str
    system: Any
    dead_time: float = 0.0


def plants() -> Iterator[Plant]:
    """Families like those of Åström and Hägglund's test batch; the members are the kit's choice."""
    for lag in 0.05, 0.1, 0.3, 0.5, 1, 2, 4, 10, 30, 100:
        yield Plant("one lag, dead time", f"exp(-s)/({lag}s+1)", 1 / (lag * s + 1), 1)
    for lag in 0.05, 0.1, 0.3, 0.5, 1, 2, 4, 10, 30:
        yield Plant("two lags, dead time", f"exp(-s)/({lag}s+1)^2", 1 / (lag * s + 1) ** 2, 1)
    for n in range(3, 9):
        yield Plant("equal lags", f"1/(s+1)^{n}", 1 / (s + 1) ** n)
    for lag in 0.05, 0.2, 0.5, 2, 5:
        yield Plant("spread lags", f"1/((s+1)({lag}s+1)^2)", 1 / (s + 1) / (lag * s + 1) ** 2)
    for a in 0.1, 0.2, 0.3, 0.5, 0.7, 0.9:
        system = 1 / math.prod(a**i * s + 1 for i in range(4))
        yield Plant("spread lags", f"lags 1, a, a^2, a^3; a = {a}", system)
    for late in 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1:
        name = f"exp(-{late}s)/(s({1 - late:.2g}s+1))"
        yield Plant("integrating", name, 1 / s / ((1 - late) * s + 1), late)
    for a in 0.1, 0.2, 0.4, 0.6, 0.8, 1.1, 2:
        yield Plant("inverse response", f"(1-{a}s)/(s+1)^3", (1 - a * s) / (s + 1) ** 3)
    for lag in 0.1, 0.3, 0.6, 1:
        system = 1 / (s + 1) / ((lag * s) ** 2 + 1.4 * lag * s + 1)
        yield Plant("oscillatory", f"1/((s+1)(({lag}s)^2+{1.4 * lag:.2g}s+1))", system)
    for damping, late in (0.1, 0.1), (0.2, 0.3), (0.3, 1), (0.5, 0.5), (0.5, 2):
        name = f"exp(-{late}s)/(s^2+{2 * damping:g}s+1)"
        yield Plant("oscillatory", name, 1 / (s**2 + 2 * damping * s + 1), late)


def interval(plant: Plant) -> float:
    """Sample about 125 times in a period of the phase crossover."""
    w = np.geomspace(1e-3, 1e3, 3000)
    phase = np.unwrap(np.angle(plant.system(1j * w))) - w * plant.dead_time
    return float(f"{0.05 / w[np.argmax(phase < -math.pi)]:.1g}")


class PID:
    """(ki/v + kp + kd·v)·F, with v = 1 - 1/z, and F a low-pass with these poles in z."""

    def __init__(self, dt: float, ki: float, kp: float, kd: float = 0, poles: Any = ()) -> None:
        lag = np.atleast_1d(np.poly(poles).real)
        self.num = np.array([ki + kp + kd, -kp - 2 * kd, kd, 0]) * lag.sum()
        self.den = np.pad(np.convolve([1, -1], lag), (0, 3 - len(lag)))
        self.dt, self._state = dt, np.zeros(4)

    def step(self, r: float, y: float) -> float:
        u = self._state[0] + self.num[0] * (r - y)
        self._state = np.append((self._state + self.num * (r - y) - self.den * u)[1:], 0)
        return float(u)

    def margins(self, plant: Plant) -> Any:
        return margins(plant.system, ct.tf(self.num, self.den, self.dt), dead_time=plant.dead_time)


def simc(plant: Plant, dt: float, peak: float = PEAK) -> PID:
    """Skogestad's PI rule after his half rule, with τc as small as the peak sensitivity allows.

    The rule has no case for complex poles. A pair counts as two equal lags of the same sum.
    """
    poles = plant.system.poles()
    lags = [*sorted((-(1 / p).real for p in poles if abs(p) > 1e-9), reverse=True), 0.0]
    late = plant.dead_time + dt / 2 + sum(1 / zero.real for zero in plant.system.zeros())
    if len(lags) <= len(poles):  # an integrator, which is the longest lag
        lag, slope, late = math.inf, 1.0, late + lags[0] / 2 + sum(lags[1:])
    else:
        lag, late = lags[0] + lags[1] / 2, late + lags[1] / 2 + sum(lags[2:])
        slope = 1 / lag

    def controller(closed: float) -> PID:
        kp = 1 / (slope * (closed + late))
        return PID(dt, kp * dt / min(lag, 4 * (closed + late)), kp)

    def excess(closed: float) -> float:
        return float(min(controller(closed).margins(plant).peak_sensitivity, 10) - peak)

    return controller(brentq(excess, -0.7 * late, 1000 * late, rtol=1e-3))


def best_pid(plant: Plant, dt: float, noise_gain: float, filters: list[int], peak: float) -> PID:
    """Optimise a PI (filter order 0), or a PID with a filter of each of these orders."""
    alone = task.checked(plant.system, dt, plant.dead_time)
    found = optimiser.best_pid(alone, peak, noise_gain, filters)
    if found is None:
        raise RuntimeError(f"no PID holds the bounds on {plant.name}")
    return PID(dt, found.ki * dt, found.kp, found.kd / dt, found.poles(dt))


def bounded_pid(plant: Plant, dt: float, noise_gain: float, filters: list[int]) -> PID:
    """A peak may lie between the grid's points. Aim lower until the exact figures are in bounds."""
    bounds = aims = np.array([noise_gain, PEAK])
    for _ in range(6):
        found = best_pid(plant, dt, aims[0], filters, aims[1])
        room = found.margins(plant)
        excess = np.array([room.noise_gain, room.peak_sensitivity]) / bounds
        if excess.max() < 1.005:
            break
        aims = aims / excess.clip(1, 1.05)
    return found


def load_iae(plant: Plant, controller: Any) -> float:
    """Simulate until the error has died away."""
    for samples in 3000 * 3 ** np.arange(5):
        t_end = float(samples * controller.dt)
        run = adrc.simulate(plant.system, controller, t_end, 0.0, 1.0, dead_time=plant.dead_time)
        error = np.abs(run.y)
        if error[-samples // 3 :].sum() < 1e-3 * error.sum():
            return float(error.sum() * controller.dt)
    raise RuntimeError(f"the load response of {plant.name} does not die away")


class Row(NamedTuple):
    plant: Plant
    design: adrc.Design
    simc: float
    pid: float
    adrc: float
    seconds: float


def contest(plant: Plant) -> Row:
    dt = interval(plant)
    pi = bounded_pid(plant, dt, math.inf, [0])
    noise_gain = NOISE_FACTOR * pi.margins(plant).noise_gain
    filtered = bounded_pid(plant, dt, noise_gain, [1, 2])
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = tune(plant.system, dt, plant.dead_time, None, PEAK, max_noise_gain=noise_gain)
    seconds = time.process_time() - start
    # The rivals get the benefit of their grid's error, and ADRC does not.
    for room, slack in (
        (pi.margins(plant), 1.005),
        (filtered.margins(plant), 1.005),
        (result.margins, 1),
    ):
        if room.peak_sensitivity > slack * PEAK or room.noise_gain > slack * noise_gain:
            raise RuntimeError(f"a controller for {plant.name} is out of bounds: {room}")
    scores = [load_iae(plant, c) for c in (simc(plant, dt), filtered, result.controller)]
    return Row(plant, result.design, *np.divide(scores, load_iae(plant, pi)), seconds)


def summary(rows: list[Row]) -> None:
    print("\n| Family | Plants | SIMC PI | Best PID | `tune` | PID wins | `tune` wins |")
    print("|:--|--:|--:|--:|--:|--:|--:|")
    for family in [*dict.fromkeys(row.plant.family for row in rows), "all"]:
        chosen = [row for row in rows if family in (row.plant.family, "all")]
        means = gmean([[row.simc, row.pid, row.adrc] for row in chosen])
        ratios = np.array([row.adrc / row.pid for row in chosen])
        cells = [f"{mean:.2f}" for mean in means] + [sum(ratios > 1.02), sum(ratios < 1 / 1.02)]
        print("| " + " | ".join(map(str, [family, len(chosen), *cells])) + " |")
    print("\nA win is by more than 2 %.")
    print(f"worst plant over the best PI: {max(row.adrc for row in rows):.2f}")
    print(f"longest search in s of CPU: {max(row.seconds for row in rows):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth plant")
    parser.add_argument("--family", default="", metavar="TEXT", help="only families with this text")
    options = parser.parse_args()
    chosen = [plant for plant in plants() if options.family in plant.family]
    if options.every < 1 or not chosen:
        parser.error("these options leave no plant")
    print(
        f"{'plant':36} {'SIMC':>5} {'PID':>5} {'tune':>5} {'CPU s':>5}  order, k_eso, known_delay"
    )
    rows = []
    for plant in chosen[:: options.every]:
        rows.append(row := contest(plant))
        scores = " ".join(f"{value:5.2f}" for value in row[2:])
        structure = f"{row.design.order}, {row.design.k_eso:g}, {row.design.known_delay}"
        print(f"{plant.name:36} {scores}  {structure}", flush=True)
    summary(rows)


if __name__ == "__main__":
    main()
