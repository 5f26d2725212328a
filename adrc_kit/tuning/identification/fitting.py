"""Least squares for one structure of model.

Only the poles and the dead time are searched. Gain, zero and offset enter the output linearly, so
each trial solves for them directly (variable projection). A record with a disturbance model has
its residual whitened first, which turns the output error into the prediction error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.optimize import least_squares

from ...arguments import Floats

_DESCENTS = 3  # for each structure, since the cost has several minima in the dead time
_MOST_STEPS = 16  # in a staircase; an input with more is a signal, whose steps overlap


class Step(NamedTuple):
    time: float
    size: float


class Record(NamedTuple):
    """A log ready to fit. Time counts in intervals, and the input from its earlier level."""

    time: Floats
    y: Floats
    changes: Floats  # when the input takes each of its levels; the first is at time 0
    levels: Floats
    # Turns the disturbance and the noise into white noise, for each row of signals.
    whitened: Callable[[Floats], Floats] = np.asarray
    # Further signals in the output, given the parameters, each with a standard normal weight.
    nuisances: Callable[[Floats], Floats] | None = None
    noise: float = 1.0  # its standard deviation, by which a disturbance's size is measured

    @property
    def start(self) -> float:
        """When the input first leaves its earlier level."""
        return float(self.changes[np.argmax(self.levels != 0)])

    @property
    def span(self) -> float:
        """How long the record goes on after that."""
        return float(self.time[-1]) - self.start

    def staircase(self) -> list[Step]:
        """Return the input's steps if it goes from level to level, and otherwise none."""
        jumps = np.diff(self.levels, prepend=0)
        large = np.flatnonzero(np.abs(jumps) > 0.08 * np.abs(jumps).max())  # the rest is noise
        if not 0 < len(large) <= _MOST_STEPS:
            return []
        unrest = max(np.ptp(held) for held in np.split(self.levels, large)[1:])
        if unrest > 0.3 * np.abs(jumps[large]).min():
            return []
        return [Step(float(self.changes[k]), float(jumps[k])) for k in large]

    def thinned(self, most: int) -> "Record":
        """Keep an even spread of rows, and all those that closely follow the largest steps."""
        time, y, changes, levels = self[:4]
        largest = np.argsort(-np.abs(np.diff(levels, prepend=0)), kind="stable")[: most // 2]
        if len(time) > most:
            after = np.searchsorted(time, changes[largest[:4]])[:, None]
            close = after + np.geomspace(1, len(time), most // 8).astype(int) - 1
            even = np.linspace(0, len(time) - 1, most // 2).astype(int)
            rows = np.union1d(even, close[close < len(time)])
            time, y = time[rows], y[rows]
        if len(changes) > 2 * most:
            kept = np.union1d(np.linspace(0, len(changes) - 1, most).astype(int), largest)
            lengths = np.diff(changes, append=changes[-1] + 1)
            levels = np.add.reduceat(levels * lengths, kept) / np.add.reduceat(lengths, kept)
            changes = changes[kept]
        return Record(time, y, changes, levels)


class Structure(NamedTuple):
    """Which poles a model has, and whether it has a zero."""

    lags: int  # the first two may be a complex pair
    integrating: bool = False
    zero: bool = False
    leak: float = 0.0  # makes the integrator a lag with this rate

    @property
    def parameters(self) -> int:
        """How many parameters there are, with gain, offset and dead time."""
        return 3 + self.lags + self.zero

    @property
    def is_plain_ramp(self) -> bool:
        """Whether it is an integrator with at most one lag, whose ramp is straight early on."""
        return self.integrating and self.lags < 2 and not self.zero

    def poles(self, x: Floats) -> list[Any]:
        """Read x: the dead time, then logarithms of a time constant, a damping and another lag."""
        poles: list[Any] = [-self.leak] * self.integrating
        if self.lags == 1:
            poles.append(-np.exp(-x[1]))
        elif self.lags > 1:
            rate, damping = np.exp(-x[1]), np.exp(x[2])
            root = np.emath.sqrt(damping**2 - 1 if abs(damping - 1) > 1e-7 else 2e-7)
            poles += [-rate * (damping + root), -rate / (damping + root)]
        if self.lags == 3:
            poles.append(-np.exp(-x[3]))
        return poles

    def regrouped(self, x: Floats) -> Floats | None:
        """Make the third lag one of the pair, if it has run into one of them.

        Only the pair can go on to become complex, so a descent gets stuck there.
        """
        if self.lags < 3 or x[2] <= 0:
            return None
        near, far = sorted(-np.log(-np.array(self.poles(x)[:2])), key=lambda lag: abs(lag - x[3]))
        if abs(near - x[3]) > min(0.5, abs(near - far)):
            return None
        return np.array([x[0], *pair(np.exp(near), np.exp(x[3])), far, *x[4:]])

    def bounds(self, record: Record) -> tuple[Floats, Floats]:
        end = record.time[-1]
        low = [0, np.log(0.3 if self.lags > 1 else 0.1), np.log(1e-3), np.log(0.1)]
        high = [max(record.span - 2, 0.5), np.log(30 * end), np.log(100), np.log(end)]
        return np.array(low[: self.lags + 1]), np.array(high[: self.lags + 1])


def pair(first: float, second: float) -> list[float]:
    """Return two lags as `Structure.poles` reads them."""
    mean = np.sqrt(first * second)
    return [np.log(mean), np.log((first + second) / (2 * mean))]


@dataclass(frozen=True, eq=False)
class Fit:
    """A structure with values for its parameters, and how far it is from a record."""

    structure: Structure
    x: Floats  # as `Structure.poles` reads it
    weights: Floats  # of the rows of `basis`: the numerator from its constant term up, then offset
    residual: Floats  # whitened, if the record has a disturbance model

    @property
    def dead_time(self) -> float:
        return float(self.x[0])

    @property
    def offset(self) -> float:
        return float(self.weights[-1])

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual) / len(self.residual)

    @property
    def sign(self) -> float:
        return float(np.sign(self.weights[0]))

    @property
    def leads(self) -> bool:
        """Whether it has a zero that speeds the response up, and does not start it backwards."""
        return self.structure.zero and bool(self.weights[0] * self.weights[1] > 0)

    def output(self, record: Record) -> Floats:
        return np.asarray(self.weights @ basis(self.structure, self.x, record))

    def step_response(self, time: Floats) -> Floats:
        """Return the response to a unit step from rest, without the dead time."""
        step = Record(time, time, np.zeros(1), np.ones(1))
        columns = basis(self.structure, np.append(0, self.x[1:]), step)
        return np.asarray(self.weights[:-1] @ columns[:-1])

    def phase_crossover(self, record: Record) -> float:
        """Return the frequency, in radians per interval, at which the output lags by 180°."""
        w = np.geomspace(0.01 / record.span, np.pi, 400)
        response = self.sign * self.frequency_response(w)
        phase = np.unwrap(np.angle(response)) - w * (self.dead_time + 0.5)  # 0.5 for the hold
        return float(w[np.argmax(np.append(phase[:-1], -np.inf) < -np.pi)])

    def frequency_response(self, w: Any) -> Any:
        """Return the response at these frequencies, without the dead time."""
        num, den = self.polynomials()
        return np.polyval(num, 1j * w) / np.polyval(den, 1j * w)

    def polynomials(self, interval: float = 1.0) -> tuple[Floats, Floats]:
        """Return numerator and denominator, the latter with 1 as its last term that is not 0."""
        den = np.poly(self.structure.poles(self.x)).real + 0.0
        num = self.weights[:-1][::-1]
        num, den = (p * interval ** np.arange(len(p))[::-1] for p in (num, den))
        last = den[np.flatnonzero(den)[-1]]
        return num / last, den / last


def mode(pole: Any, record: Record, dead_time: float) -> Any:
    """Return the exact response of 1/(s − pole) to the held, delayed input at each row's time."""

    def growth(span: Floats) -> Any:
        return np.expm1(pole * span) / pole if pole else span

    # From one change to the next, x[k+1] = a[k]·x[k] + b[k]: a bidiagonal system.
    gains = growth(np.diff(record.changes))
    band = np.ones((2, len(record.changes)), dtype=gains.dtype, order="F")
    band[1, :-1] = -1 - pole * gains
    solve = get_lapack_funcs("tbtrs", (band,))
    states = solve(band, np.append(0, gains * record.levels[:-1])[:, None], uplo="L")[0][:, 0]

    time = np.maximum(record.time - dead_time, 0)
    k = np.searchsorted(record.changes, time, side="right") - 1
    return states[k] + (pole * states + record.levels)[k] * growth(time - record.changes[k])


def responses(poles: Sequence[Any], zeros: int, dead_time: float, record: Record) -> Floats:
    """Return the responses of 1, s, … s^zeros over the product of (s − pole), one in each row."""
    found = np.zeros((1 + zeros, len(record.time)))
    for i, pole in enumerate(poles):
        if pole.imag > 0:
            continue  # its conjugate counts twice
        denominator = math.prod(pole - other for k, other in enumerate(poles) if k != i) or 1e-12
        part = mode(pole, record, dead_time) * ((2 if pole.imag else 1) / denominator)
        for power in range(1 + zeros):
            found[power] += (pole**power * part).real
    return found


def basis(structure: Structure, x: Floats, record: Record) -> Floats:
    """Return the signals of which the output is a weighted sum; the last is the constant."""
    forced = responses(structure.poles(x), structure.zero, x[0], record)
    return np.vstack([forced, np.ones(len(record.time))])


def trial(structure: Structure, x: Floats, record: Record) -> Fit:
    """Return the best fit that has these poles and this dead time."""
    own = basis(structure, x, record)
    others = record.nuisances(x) if record.nuisances else own[:0]
    signals = record.whitened(np.vstack([own, others, record.y]))
    columns, y = signals[:-1], signals[-1]
    gram = columns @ columns.T
    sizes = np.sqrt(np.diag(gram)) + 1e-150
    gram = gram / np.outer(sizes, sizes) + 1e-13 * np.eye(len(sizes))
    gram[len(own) :, len(own) :] += np.diag(sizes[len(own) :] ** -2)
    weights = np.linalg.solve(gram, columns @ y / sizes) / sizes
    residual = np.append(y - weights @ columns, weights[len(own) :])
    return Fit(structure, x, weights[: len(own)], residual)


def refined(structure: Structure, x: Floats, record: Record, evaluations: int = 40) -> Fit:
    """Descend from x to the nearest least squares. After the plant's, x may hold jumps' times."""
    low, high = structure.bounds(record)
    jumps = len(x) - len(low)
    low, high = np.append(low, [0] * jumps), np.append(high, [record.time[-1]] * jumps)
    time_scale = max(1.0, 0.3 * x[0], 1e-3 * record.time[-1])

    def descend(x: Floats) -> Floats:
        solution = least_squares(
            lambda x: trial(structure, x, record).residual,
            np.clip(x, low + 1e-3, high - 1e-3),
            bounds=(low, high),
            x_scale=[time_scale] + [1] * structure.lags + [time_scale] * jumps,
            ftol=1e-4,
            xtol=1e-8,
            gtol=1e-12,
            max_nfev=evaluations,
        )
        return np.asarray(solution.x)

    x = descend(x)
    if (regrouped := structure.regrouped(x)) is not None:
        x = descend(regrouped)
    x[0] *= x[0] > 0.01  # the solver stays just inside its bounds
    return trial(structure, x, record)


def best(structure: Structure, starts: Sequence[Sequence[float]], record: Record) -> Fit:
    """Try every start, and descend from the most promising."""
    low, high = structure.bounds(record)
    points = np.unique(np.clip(starts, low, high), axis=0)
    costs = [trial(structure, x, record).cost for x in points]
    fits = [
        refined(structure, points[k], record) for k in np.argsort(costs, kind="stable")[:_DESCENTS]
    ]
    return min(fits, key=lambda fit: fit.cost)
