"""The best ADRC, PI and PID for a task, found by differential evolution. Time is in samples."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...analysis.robustness import Margins, margins
from ...arguments import Floats
from ...design.designs import LONGEST_DELAY, Design
from .loops import BAND, Controllers, Figures, Loops, crossover_span
from .task import Task

# Near its least the IAE is flat, and 1 % more of it can save a third of the noise. With a known
# delay, its last tenth is often bought with an input that rings. So these add to log(IAE).
_PER_NOISE, _PER_RINGING = 0.04, 0.6
_TIES = 0.005, 0.002  # weights of log(IAE) and log(noise gain) that only decide between equals
_RIVAL_EXCESS = 4 / 3  # a rival is less likely than the model, so its peak may exceed 1 by more
_GRID_ERROR = 0.006  # of a bound: room for what lies between the frequencies that are looked at
_MEMBERS = 24  # of a population: six for each gene


@dataclass(frozen=True)
class Goal:
    """The field of `Figures` to make least, and the bounds on the others."""

    least: str
    peak_sensitivity: float
    overshoot: float
    noise_gain: float
    settling_time: float
    w_cl: float = math.inf  # times dt

    def cost(self, found: Figures) -> Floats:
        iae, noise = np.log(found.iae), np.log(found.noise_gain)
        if self.least == "iae":
            return np.asarray(iae + (_PER_NOISE * noise + _PER_RINGING * found.ringing))
        return np.asarray(np.log(sizes(found)[self.least]) + (_TIES[0] * iae + _TIES[1] * noise))

    def misses(self, found: Figures, horizon: float) -> dict[str, Floats]:
        """Return the logarithm of each size over its bound, or 0 where the bound holds."""
        bounds = {  # each with room for the grid's error
            "settling_time": min(self.settling_time - 1, horizon),
            "noise_gain": self.noise_gain * (1 - _GRID_ERROR),
            "peak_sensitivity": 1 + (self.peak_sensitivity - 1) * (1 - _GRID_ERROR),
            "overshoot": 1 + max(self.overshoot - BAND / 20, BAND / 100),
        }
        return {  # an infinite size over an infinite bound would be NaN
            name: np.log(np.maximum(np.minimum(size, 1e300) / bounds[name], 1))
            for name, size in sizes(found).items()
        }


def sizes(found: Figures) -> dict[str, Floats]:
    """Return the bounded figures, each on a scale where its ratio to the bound is fair."""
    rivals = 1 + (found.rival_sensitivity - 1) / _RIVAL_EXCESS
    return {
        "peak_sensitivity": np.maximum(found.peak_sensitivity, rivals),
        "overshoot": 1 + found.overshoot,
        "noise_gain": found.noise_gain,
        "settling_time": found.settling_time,
    }


# From genes, indexed by population, member and gene, to the cost and how far the bounds are missed.
Judge = Callable[[Floats], tuple[Floats, Floats]]


def _fittest(judge: Judge, genes: Floats, weight: float) -> Floats:
    """Choose one population from many rows of genes."""
    (cost,), (miss,) = judge(genes[None])
    return genes[np.argsort(cost + weight * miss, kind="stable")[:_MEMBERS]]


def _evolve(
    judge: Judge, genes: Floats, boxes: Floats, weights: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Run a generation for each weight, and return the genes with their cost and miss.

    Several small populations evolve side by side, each within a row of lowest and one of highest
    genes from `boxes`. SciPy takes one at a time, and asks for cost and bounds in separate calls.
    A miss adds to the cost by its weight, so low weights at first let members cross the bounds.
    """
    low, high = boxes[:, :1], boxes[:, 1:]
    genes = np.clip(genes, low, high)
    cost, miss = judge(genes)
    count, size, _ = genes.shape
    rows = np.arange(count)[:, None]
    for weight in weights:
        scores = cost + weight * miss
        ranked = np.argsort(scores, axis=1, kind="stable")
        # Each member moves towards one of the best quarter, plus the difference of two others.
        draw = rng.random((4, count, size))
        leader = genes[rows, ranked[rows, (draw[0] * size / 4).astype(int)]]
        first = (draw[1] * size).astype(int)
        second = (first + 1 + (draw[2] * (size - 1)).astype(int)) % size
        stride = 0.4 + 0.6 * draw[3, ..., None]  # the method's usual range, from 0.4 to 1
        trial = genes + stride * (leader - genes + genes[rows, first] - genes[rows, second])
        trial = np.clip(trial, (genes + low) / 2, (genes + high) / 2)
        new_cost, new_miss = judge(trial)
        better = new_cost + weight * new_miss <= scores
        genes = np.where(better[..., None], trial, genes)
        cost, miss = np.where(better, new_cost, cost), np.where(better, new_miss, miss)
    return genes, cost, miss


class Niche(NamedTuple):
    """A part of the search, with a population of its own, since the cost has several minima."""

    order: int
    delayed: bool  # whether it has a known delay
    handicap: float  # a gain of a few per cent does not pay for another state or a delay line


_NICHES = Niche(1, False, 0.0), Niche(1, True, 0.03), Niche(2, False, 0.02), Niche(2, True, 0.05)
_SMALLER_HANDICAP = 0.3  # for a figure other than the IAE, since those vary less between niches
_W_CL_ROOM = 10, 20  # b0 is tuned too, so w_cl can lie this far below and above the crossovers
_MOST_W_CL = 1.5  # times dt: the closed loop's poles are then at z = 0.22
_MOST_K_ESO = 50  # beyond this the observer is all but a differentiator
_DEADBEAT = 4  # the observer's bandwidth times dt at which its poles are within 0.02 of zero
_B0_ROOM = 12  # of log(b0) about its first draws: if no loop is stable, it would drift and overflow
# Lags look like a delay too. So the known delay may reach this many times the longest dead time, or
# this many radians at the fastest crossover, which is just over the plant's whole lag there.
_DELAY_ROOM, _LONGEST_LAG = 1.2, 4
_DELAYS = 200  # the known delay takes only this many values, whose responses are cached
_COARSE, _FINE = 18, 60  # frequencies in a decade
_DRAWS, _ROUGH, _POLISH = 600, 45, 25  # first tunings of a niche, and generations on each grid
_LENIENT, _STRICT = (2, 30, 2000), (300, 300, 2000)  # a miss's weight: first, between grids, last
_SHAKE = 0.06  # of the genes, which are logarithms: a few times the coarse grid's error
# If the exact check fails, the next aim is 1 % lower than it asks, and at most a fifth lower.
_AIMS, _AIM_BELOW, _MOST_AIM_BELOW = 4, 1.01, 1.25
CALLS = len(_NICHES) + 2 + _ROUGH + _POLISH  # how often a search ticks, as a rule


class Candidate(NamedTuple):
    design: Design
    figures: Figures
    misses: dict[str, float]  # only those of the bounds that it misses on the fine grid
    angles: Floats
    sensitivities: Floats  # |S| at these angles, with a row for each plant
    margins: Sequence[Margins] = ()  # on each nominal plant, once it has passed the exact check

    @property
    def settling_time(self) -> float:
        """In s, on the slowest plant."""
        return float(self.figures.settling_time[0]) * self.design.dt


class Search:
    """A task's plants, made ready for any number of searches for ADRC.

    The genes are the logarithms of |b0|·T^n, w_cl·T and k_eso, and a share of the longest delay.
    """

    def __init__(self, task: Task, goal: Goal, tick: Callable[[], None]) -> None:
        self._task, self._tick = task, tick
        self.span = crossover_span(task.nominal, goal.noise_gain, goal.settling_time)
        self._coarse, self._fine = Loops(task, self.span, _COARSE), Loops(task, self.span, _FINE)
        delay = max(plant.delay for plant in task.nominal + task.shifted) + 1
        useful = max(_DELAY_ROOM * delay, _LONGEST_LAG / self.span.fastest)
        self._longest_delay = 0 if task.form == "transfer-function" else min(useful, LONGEST_DELAY)
        self._seen: dict[Design, Candidate] = {}  # what every attempt ended with, for any goal

    def confirmed(self, goal: Goal, quick: bool = False) -> Candidate | None:
        """As `run`, with an exact check, since a narrow peak can hide between the frequencies."""
        aim = goal
        for _ in range(_AIMS):
            found = self.run(aim, quick)
            if found is None or found.misses:
                break
            exact, peak, noise = self._exact(goal, found.design)
            if max(peak, noise) <= 1:
                return found._replace(margins=exact)
            lower = np.clip(_AIM_BELOW * peak, 1, _MOST_AIM_BELOW)
            aim = replace(
                aim,
                peak_sensitivity=1 + (aim.peak_sensitivity - 1) / lower,
                noise_gain=aim.noise_gain / max(_AIM_BELOW * noise, 1),
            )
        return found

    def best_seen(self, goal: Goal) -> Candidate | None:
        """Return the best result of all searches so far that holds these bounds, if there is one.

        A tuning that missed a lowered aim, or was found for another goal, may well hold them.
        """
        within = (each for each in self._seen.values() if not self.misses(goal, each.figures))
        for found in sorted(within, key=lambda each: goal.cost(each.figures)[0]):
            exact, peak, noise = self._exact(goal, found.design)
            if max(peak, noise) <= 1:
                return found._replace(misses={}, margins=exact)
        return None

    def misses(self, goal: Goal, found: Figures) -> dict[str, float]:
        """Return the bounds that one tuning misses on the fine grid, and by how much."""
        misses = goal.misses(found, self._fine.horizon)
        return {name: miss for name, (miss,) in misses.items() if miss}

    def _exact(self, goal: Goal, design: Design) -> tuple[list[Margins], float, float]:
        """Return the nominal plants' margins, and the worst peak and noise over their bounds."""
        exact = [margins(p.system, design, dead_time=p.dead_time) for p in self._task.nominal]
        peak = max(
            (m.peak_sensitivity - 1) / (goal.peak_sensitivity - 1) if m.stable else math.inf
            for m in exact
        )
        noise = max(m.noise_gain / goal.noise_gain if m.stable else 1 for m in exact)
        return exact, peak, noise

    def run(self, goal: Goal, quick: bool = False) -> Candidate | None:
        """Return the best tuning; or the nearest miss; or None if no stable one was found.

        A quick search takes half the generations.
        """
        missed = []
        for candidate in self._attempts(goal, 2 if quick else 1):
            self._seen[candidate.design] = candidate
            if not candidate.misses:
                return candidate
            missed.append(candidate)
        return min(missed, key=lambda each: sum(each.misses.values()), default=None)

    def _attempts(self, goal: Goal, haste: int) -> Iterator[Candidate]:
        """Evolve all niches on the coarse grid, and then the best of them on the fine one.

        A population that has closed in on the coarse grid's optimum may be unable to move far
        enough to meet the bounds on the fine one, so the second attempt shakes it. One that lenient
        weights have led out of bounds may never return, so the last two start again strictly.
        """
        for first, middle, last in _LENIENT, _STRICT:
            rng = np.random.default_rng(0)
            drawn = [self._drawn(goal, niche, first, rng) for niche in _NICHES]
            starts, boxes = map(np.array, zip(*drawn, strict=True))
            judge = self._judge(goal, _NICHES, self._coarse)
            weights = np.geomspace(first, middle, _ROUGH // haste)
            rough, cost, miss = _evolve(judge, starts, boxes, weights, rng)
            i = (cost + middle * miss).min(axis=1).argmin()
            judge = self._judge(goal, [_NICHES[i]], self._fine)
            weights = np.geomspace(middle, last, _POLISH // haste)
            for shake in 0, _SHAKE:
                start = rough[[i]] + (shake * (rng.random(rough[i].shape) - 0.5) if shake else 0)
                (genes,), (cost,), (miss,) = _evolve(judge, start, boxes[[i]], weights, rng)
                best = np.lexsort([cost, miss])[0]
                if np.isfinite(cost[best]):
                    yield self._candidate(goal, _NICHES[i], genes[[best]])

    def _judge(self, goal: Goal, niches: Sequence[Niche], loops: Loops) -> Judge:
        handicaps = np.array([[niche.handicap] for niche in niches])
        handicaps *= 1 if goal.least == "iae" else _SMALLER_HANDICAP

        def judge(genes: Floats) -> tuple[Floats, Floats]:
            self._tick()
            parts = [loops.adrc(*self._tunings(*pair)) for pair in zip(niches, genes, strict=True)]
            found = loops.judge(Controllers(*map(np.concatenate, zip(*parts, strict=True))))
            miss, shape = sum(goal.misses(found, loops.horizon).values()), genes.shape[:2]
            return goal.cost(found).reshape(shape) + handicaps, np.reshape(miss, shape)

        return judge

    def _drawn(
        self, goal: Goal, niche: Niche, weight: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return a first population and its box. Crossovers are drawn, and b0 follows from them."""
        loops, (_, slowest, fastest) = self._coarse, self.span
        most = min(_W_CL_ROOM[1] * fastest, _MOST_W_CL, goal.w_cl)
        least = min(slowest, most) / _W_CL_ROOM[0]
        box = np.array([[0, math.log(least), 0, 0], [0, math.log(most), math.log(_MOST_K_ESO), 1]])
        draw = rng.random((4, _DRAWS))
        low, high = math.log(slowest), math.log(fastest)
        crossover = high + (low - high) * draw[0] ** 1.5  # more of them at the fast end
        w_cl = crossover - 1.5 + 3.5 * draw[1]  # from a fifth of it to seven times
        genes = np.clip(np.stack([0 * w_cl, w_cl, box[1, 2] * draw[2], draw[3]], axis=1), *box)
        _, feedback, denominator = loops.adrc(*self._tunings(niche, genes))
        rows, at = np.arange(_DRAWS), np.searchsorted(loops.angles[:-1], np.exp(crossover))
        gain = loops.responses[0, at] * feedback[rows, at] / denominator[rows, at]
        genes[:, 0] = np.log(np.abs(gain))
        genes = _fittest(self._judge(goal, [niche], loops), genes, weight)
        box[:, 0] = genes[:, 0].min() - _B0_ROOM, genes[:, 0].max() + _B0_ROOM
        return genes, box

    def _tunings(self, niche: Niche, genes: Floats) -> tuple[int, Floats, Floats, Floats, Any]:
        """Return order, |b0|, w_cl, k_eso and known_delay, in digits that a person would type."""
        dt, longest = self._task.dt, self._longest_delay if niche.delayed else 0
        b0, w_cl = np.exp(genes[:, 0]) / dt**niche.order, np.exp(genes[:, 1]) / dt
        k_eso = np.minimum(np.exp(genes[:, 2]), _DEADBEAT / (w_cl * dt))
        delay = np.round(np.round(genes[:, 3] * _DELAYS) / _DELAYS * longest).astype(int)
        return niche.order, _three_digits(b0), _three_digits(w_cl), _three_digits(k_eso), delay

    def _candidate(self, goal: Goal, niche: Niche, genes: Floats) -> Candidate:
        loops, tunings = self._fine, self._tunings(niche, genes)
        b0, w_cl, k_eso = (float(f"{number[0]:.3g}") for number in tunings[1:4])
        b0, delay = self.span.sign * b0, int(tunings[4][0])
        design = Design(niche.order, b0, w_cl, k_eso, self._task.dt, known_delay=delay)
        controller = loops.adrc(*tunings)
        found = loops.judge(controller)
        misses = self.misses(goal, found)
        gains = loops.responses * controller.feedback / controller.denominator
        return Candidate(design, found, misses, loops.angles, 1 / np.abs(1 + gains))


def _three_digits(values: Floats) -> Floats:
    unit = 10 ** (np.floor(np.log10(values)) - 2)
    return np.asarray(np.round(values / unit) * unit)


# A PID's genes are log(ki), asinh(kp/ki), log(kd/ki) and the logarithm of the filter's corner. All
# but the first are scaled to the fastest crossover that the plant allows.
_PID_BOX = np.array([[-40, -3, -6, -3], [10, 8, 10, 3]], dtype=float)
_PID_DENSITY, _PID_DRAWS = 50, 300  # one grid serves, since there is only one population
_PID_WEIGHTS = 3, 1000  # of a miss, first and last
_PID_MISSES = 2, 0.3  # of peak and noise: the noise gain spans decades, and must not rule at first
_PID_GENERATIONS = 50, 110, 110  # for each order of the filter: a PI has only two genes that count
# The poles of no filter, a lag and a Butterworth filter, each with its corner at 1.
_FILTERS = np.array([]), np.array([-1]), np.array([-1 + 1j, -1 - 1j]) / math.sqrt(2)


class PID(NamedTuple):
    """u = (kp + ki·dt/v + kd·v/dt)·F·(r − y), where v = 1 − 1/z and F is a low-pass filter."""

    kp: float
    ki: float  # per s
    kd: float  # times s
    filter_order: int
    corner: float  # of the filter, in rad/s
    figures: Figures

    def poles(self, dt: float) -> Any:
        """Return the filter's poles in z."""
        return np.exp(self.corner * dt * _FILTERS[self.filter_order])


def best_pid(task: Task, peak: float, noise_gain: float, filters: Sequence[int]) -> PID | None:
    """Return the PID with the least load IAE within bounds on sensitivity and noise, if any.

    `filters` are the orders to try, where 0 means a PI. The overshoot is left free, since a PID can
    weight its set-point without changing its answer to a load.
    """
    loops = Loops(task, crossover_span(task.nominal, noise_gain, math.inf), _PID_DENSITY)
    goal, rng = Goal("iae", peak, math.inf, noise_gain, math.inf), np.random.default_rng(0)
    found = (_pid(loops, task.dt, goal, order, rng) for order in filters)
    return min(filter(None, found), key=lambda pid: pid.figures.iae[0], default=None)


def _pid(loops: Loops, dt: float, goal: Goal, order: int, rng: np.random.Generator) -> PID | None:
    (sign, _, fastest), back = loops.span, np.exp(-1j * loops.angles)
    v = 1 - back

    def gains(genes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        ki = np.exp(genes[:, :1])
        kd = ki * np.exp(genes[:, 2:3]) / fastest**2 if order else 0 * ki
        return ki * np.sinh(genes[:, 1:2]) / fastest, ki, kd, np.exp(genes[:, 3:]) * fastest

    def figures(genes: Floats) -> Figures:
        kp, ki, kd, corner = gains(genes)
        poles = np.exp(corner * _FILTERS[order])
        feedback = (ki + kp * v + kd * v**2) * (1 - poles).prod(axis=1, keepdims=True).real
        denominator = v * (1 - poles[..., None] * back).prod(axis=1)
        return loops.judge(Controllers(feedback, feedback, denominator))

    def judge(genes: Floats) -> tuple[Floats, Floats]:
        found = figures(genes[0])
        misses = goal.misses(found, loops.horizon)
        miss = _PID_MISSES[0] * misses["peak_sensitivity"] + _PID_MISSES[1] * misses["noise_gain"]
        return np.log(found.iae)[None], miss[None]

    genes = _PID_BOX[0] + rng.random((_PID_DRAWS, 4)) * (_PID_BOX[1] - _PID_BOX[0])
    # Draw ki from the three decades below what a loop at a third of the fastest crossover needs.
    gain = np.interp(fastest / 3, loops.angles, np.abs(loops.responses[0]))
    genes[:, 0] = math.log(fastest / gain) - 7 * rng.random(_PID_DRAWS)
    start = _fittest(judge, genes, _PID_WEIGHTS[0])
    weights = np.geomspace(*_PID_WEIGHTS, _PID_GENERATIONS[order])
    (genes,), (cost,), (miss,) = _evolve(judge, start[None], _PID_BOX[None], weights, rng)
    best = np.lexsort([cost, miss])[0]
    if miss[best] or not np.isfinite(cost[best]):
        return None
    kp, ki, kd, corner = (gain.item() for gain in gains(genes[[best]]))
    return PID(
        sign * kp, sign * ki / dt, sign * kd * dt, order, corner / dt, figures(genes[[best]])
    )
