"""Fitting every structure of model to a record, and choosing the simplest that will do."""

import itertools

import numpy as np

from .fitting import Fit, Record, Structure, best, pair, trial
from .screening import effective_sample_size

_EXACT = 1e-8  # of the output's variance: closer fits than this count as equal


def candidates(record: Record) -> list[Fit]:
    """Fit each structure, starting from a grid and from the simpler ones before it."""
    end = record.time[-1]
    delays = [0, *np.geomspace(max(1, end / 1000), 0.6 * end, 12), *_echoes(record)]
    lags = np.log(np.geomspace(max(0.5, end / 3000), 2 * end, 8))

    def fit(starts: list[list[float]], lags: int, **traits: bool) -> Fit:
        return best(Structure(lags, **traits), starts, record)

    lag = fit([[d, t] for d in delays for t in lags], 1)
    ramp = fit([[d] for d in delays], 0, integrating=True)
    delay, log_lag = lag.x

    starts = [[ramp.dead_time * share, t] for share in (0, 0.5, 1) for t in lags]
    starts += [[ramp.dead_time * (1 - s), np.log(ramp.dead_time * s + 0.1)] for s in (0.3, 0.9)]
    slow_ramp = fit([*starts, list(lag.x)], 1, integrating=True)
    starts += [[d, t] for d in delays[::2] for t in lags[1:-1]]
    ramp_zero = fit([*starts, list(slow_ramp.x)], 1, integrating=True, zero=True)

    slow = np.exp(log_lag)
    starts = [[delay * (1 - s), *pair(slow, delay * s + 0.2)] for s in (0.1, 0.5, 1)]
    starts.append([slow_ramp.dead_time, *pair(3 * end, np.exp(slow_ramp.x[1]))])
    periods = [log_lag - 0.7, log_lag, np.log(delay + 1), *_ringing(record, lag)]
    for d, t, damping in itertools.product((0, 0.5, 0.9), periods, (0.02, 0.15, 0.5, 1.1)):
        starts.append([d * delay, t, np.log(damping)])
    two = fit(starts, 2)
    starts += [
        [d * delay, *pair(slow * a, slow / b)] for d in (0, 1) for a in (1, 4) for b in (3, 15)
    ]
    two_zero = fit([*starts, list(two.x), [0, *two.x[1:]]], 2, zero=True)

    starts = [[late, *pair(np.exp(a), np.exp(b))] for late, a, b in with_another_lag(slow_ramp)]
    slower_ramp = fit(starts, 2, integrating=True)
    three = fit(with_another_lag(two), 3)
    # A slight start in the wrong direction passes for dead time, and is far harder to control.
    starts = [
        [two.dead_time * (1 - share), period, damping, np.log(two.dead_time * share * part + 0.11)]
        for share in (0.3, 0.7, 1)
        for part in (0.2, 0.5)
        for period in (two.x[1], (two.x[1] + np.log(two.dead_time * share + 0.3)) / 2)
        for damping in (two.x[2], 0.05)
    ]
    three_zero = fit([*starts, *with_another_lag(two_zero), list(three.x)], 3, zero=True)
    return [ramp, lag, slow_ramp, two, slower_ramp, three, ramp_zero, two_zero, three_zero]


def with_another_lag(simpler: Fit) -> list[list[float]]:
    """Return starts in which a further lag takes the place of some of the dead time."""
    late, *rest = simpler.x
    return [[late * (1 - share), *rest, np.log(late * share + 0.11)] for share in (0.2, 0.6, 1)]


def deviance(fit: Fit) -> float:
    """Return −2·log(likelihood), up to a constant, if the residual is white noise."""
    return float(len(fit.residual) * np.log(fit.cost + _EXACT))


def independent_share(fit: Fit) -> float:
    """Return the effective sample size over the rows, by which a deviance has to be scaled."""
    return effective_sample_size(fit.residual) / len(fit.residual)


def penalty(fit: Fit, share: float, further: int = 0) -> float:
    """Return the BIC's penalty for the parameters, and half as much again to favour the simple."""
    return float(
        1.5 * max(np.log(share * len(fit.residual)), 4) * (fit.structure.parameters + further)
    )


def excess(fit: Fit, other: Fit) -> float:
    """Return by how many standard deviations, squared, a fit is worse than another."""
    return independent_share(other) * (deviance(fit) - deviance(other))


def as_good(fit: Fit, chosen: Fit, deviations: float = 2) -> bool:
    """Tell whether a fit is within so many standard deviations, and half of one to spare."""
    return excess(fit, chosen) < (deviations + 0.5) ** 2


def gain_error(fit: Fit, record: Record) -> float:
    """Return the standard error of the gain as a share of it, with poles and dead time given."""
    still = record._replace(y=fit.output(record), levels=0 * record.levels)
    own = trial(fit.structure, fit.x, still).cost  # what offset and disturbance cannot mimic
    return float(np.sqrt(fit.cost / (effective_sample_size(fit.residual) * own + 1e-300)))


def share_turned_back(fit: Fit, record: Record) -> float:
    """Return how far the response turns back, as a share of its peak, if it never comes round.

    Such a fit gives the gain a sign that the record has not shown.
    """
    holds = np.diff(record.changes, append=record.time[-1])
    span = holds[record.levels != 0].sum() - fit.dead_time
    response = fit.sign * fit.step_response(np.geomspace(0.1, max(span, 1), 200))
    if response.max() > 0.05 * -response.min():
        return 0.0
    return float(max(1 - response[-1] / response.min(), 1e-9)) if response.min() < 0 else 1.0


def is_plausible(fit: Fit, record: Record) -> bool:
    """Rule out what the record cannot have shown.

    That is a resonance with no whole period, and a zero that passes a drift off as the response or
    all but cancels a pole.
    """
    structure, seen = fit.structure, record.span - fit.dead_time
    for pole in structure.poles(fit.x):
        if pole.imag > -3 * pole.real and pole.imag * seen < 2 * np.pi:  # damping below 0.3
            return False
    if not structure.zero:
        return True
    zero = -fit.weights[0] / (fit.weights[1] + 1e-300)
    barely_integrates = structure.integrating and abs(zero) * record.span < 3
    cancels = any(abs(zero - pole) < 0.15 * abs(pole) for pole in structure.poles(fit.x))
    return not (barely_integrates or cancels or share_turned_back(fit, record))


def _even(record: Record, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    time = np.linspace(0, record.time[-1], int(min(record.time[-1] + 1, 4096)))
    return time, np.interp(time, record.time, values)


def _echoes(record: Record) -> list[float]:
    """Return the delays at which the output, and its slope, look most like the input."""
    time, y = _even(record, record.y)
    u = record.levels[np.searchsorted(record.changes, time, side="right") - 1]
    size = 2 * len(time)
    spectrum = np.fft.rfft(u - u.mean(), size).conj()
    matches = (
        np.fft.irfft(spectrum * np.fft.rfft(v - v.mean(), size)) for v in (y, np.gradient(y))
    )
    return [float(time[np.argmax(np.abs(match[: size // 4]))]) for match in matches]


def _ringing(record: Record, fit: Fit) -> list[float]:
    """Return log(1/ω) at the peaks of the spectrum of what one lag leaves unexplained."""
    time, left = _even(record, fit.residual)
    size = 8 * len(time)
    spectrum = np.abs(np.fft.rfft(left, size))[1:]
    w = 2 * np.pi * np.fft.rfftfreq(size, time[1])[1:]
    return [-float(np.log(w[np.argmax(spectrum * w**power)])) for power in (0, 0.5, 1)]
