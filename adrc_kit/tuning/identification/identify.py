"""From a log to the simplest model that it supports."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import arguments
from ...arguments import Floats
from .. import wording
from ..logs.log import Log
from . import cautions, explanations, screening, structures
from .disturbances import Explanation
from .fitting import Fit, Record, Step, refined
from .model import Model, Rival
from .rivals import rivals
from .screening import Readings

_SEARCHED, _POLISHED = 1500, 50_000  # rows for comparing structures, and for the last descent
_TICKS = 12  # with a disturbance model: the output-error fits, nine structures, two rounds
_DISAGREEING = 1.15  # the ratio of two steps' gains that the margins of a loop do not cover
_DEAD = 0.2  # of the largest gain: no one tuning serves a wider range
_NO_STEP = "the input must change before the log ends: record for longer"


def identify(log: Log, progress: Callable[[float], object] | None = None) -> Model:
    """Fit a linear model with dead time to a log, and keep the simplest that the log supports.

    It tries up to three poles, one of which may be an integrator, and a zero with some of them. The
    input may have any shape, and may come from a controller whose set-point moves. If something
    else moved the output, such as a drift or a load, that is fitted too. Outliers, a sensor's
    error values and clipped readings are left out.

    Parameters
    ----------
    log : Log
        From `read_log`, or from arrays.
    progress : callable, optional
        Called now and then with the fraction of the work that is done.

    Warns
    -----
    UserWarning
        If the fit is poor, or the response has not settled or rises within a sample or two. If the
        model has ``refusals``, for which `tune` will not use it, then of those alone.

    Examples
    --------
    >>> time = np.arange(900.0)
    >>> y = 21 - 35 * np.expm1(-np.maximum(time - 70, 0) / 150)
    >>> model = identify(Log(time, 50 * (time >= 50), y))
    >>> model.kind, round(model.dead_time, 1), round(float(model.den[0]))
    ('one lag', 20.0, 150)
    """
    arguments.instance("log", log, Log)
    tick = wording.ticker(progress, _TICKS)
    readings = screening.screened(log)
    record = readings.record(readings.kept)
    if record.span <= 0:
        raise ValueError(_NO_STEP)
    found = explanations.search(record.thinned(_SEARCHED), tick)
    sign = cautions.loop_sign(readings)

    def is_possible(fit: Fit, explanation: Explanation) -> bool:
        return explanation.shapes is not None or readings.respects_clipping(fit)

    def rank(each: Explanation) -> tuple[bool, bool, float]:
        plausible = is_possible(each.fit, each) and each.is_plausible()
        return each.fit.sign * sign < 0, not plausible, each.score(found.share)

    by_step = min(found.candidates, key=rank)
    steps = _Steps.of(by_step)
    chosen = by_step.with_one_gain(steps.middle) if steps.alive else by_step
    model = _model(readings, by_step, chosen, steps)

    turn = 0.0 if sign else cautions.turning_back(by_step, found)
    refusals = list(cautions.refusals(readings, chosen, found.closest, sign, model.fit, turn))
    warnings = list(cautions.warnings(chosen, model.fit, turn, log.interval))
    if dead := [wording.seconds(time * log.interval) for time in steps.dead]:
        doubt = (
            f"the output hardly responds to the step at {wording.listed(dead)}, or goes the other "
            "way, as in a dead zone, at a limit or past a peak. Record steps within the range "
            "where it follows, and keep the controller to that range"
        )
        if len(steps.alive) > len(dead):
            warnings.append(doubt)
        else:
            refusals.append(doubt)
    others = rivals(chosen, found, lambda fit: is_possible(fit, chosen))
    if progress:
        progress(1.0)
    warnings = refusals[:1] or warnings
    wording.warn(warnings)
    return replace(
        model,
        rivals=tuple(_in_units(fit, readings) for fit in others),
        warnings=tuple(warnings),
        refusals=tuple(refusals[:1]),
    )


class _Steps(NamedTuple):
    """What the steps of a staircase say about the gain, if they do not all say the same."""

    alive: list[tuple[float, Fit]]  # a multiple of the model's gain, and a fit; the weakest first
    dead: list[float]  # the times of those that the output does not follow

    @classmethod
    def of(cls, chosen: Explanation) -> "_Steps":
        steps = chosen.record.staircase() if chosen.step_rows else []
        alone = list(_each_alone(chosen, steps)) if steps else []
        least = _DEAD * max([0, *(gain for gain, _ in alone)])
        return cls(
            sorted((each for each in alone if each[0] > least), key=lambda each: each[0]),
            [step.time for step, (gain, _) in zip(steps, alone, strict=True) if gain <= least],
        )

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.alive[0][0] * self.alive[-1][0]))

    @property
    def ratio(self) -> float:
        return self.alive[-1][0] / self.alive[0][0] if self.alive else 1.0


def _each_alone(chosen: Explanation, steps: list[Step]) -> Iterator[tuple[float, Fit]]:
    """Yield each step's gain as a multiple of the model's, with a fit to that step alone."""
    fit, record = chosen.fit, chosen.record
    parts, left = chosen.parts(), record.y - chosen.output()
    for k, step in enumerate(steps):
        alone = Record(record.time, record.y, np.array([0, step.time]), np.array([0, step.size]))
        usual = fit.output(alone) - fit.offset
        own = usual + parts[chosen.step_rows[k]] if k in chosen.step_rows else usual
        gain = float(own @ usual / (usual @ usual + 1e-300))
        start = (steps[k - 1].time + step.time) / 2 if k else 0
        end = steps[k + 1].time if k + 1 < len(steps) else np.inf
        rows = (record.time >= start) & (record.time < end)
        scaled = replace(fit, weights=gain * fit.weights, residual=left[rows])
        responding = np.count_nonzero(record.time[rows] > step.time + fit.dead_time)
        if responding <= 4 * fit.structure.parameters:  # too few rows for a fit of their own
            yield gain, scaled
            continue
        # Friction, for one, changes the dead time and the lags together with the gain.
        alone = alone._replace(time=record.time[rows], y=(own + left)[rows])
        free = refined(fit.structure, fit.x, alone)
        better = free.sign == scaled.sign and not structures.as_good(scaled, free)
        yield gain, free if better else scaled


def _model(readings: Readings, by_step: Explanation, chosen: Explanation, steps: _Steps) -> Model:
    """Describe the chosen plant on all rows of the log. In `by_step` each step has its gain."""
    log, whole, kept, y_std = readings.log, readings.whole, readings.kept, readings.y_std
    fit, searched = chosen.fit, by_step.record
    if chosen.shapes is None:
        more_rows = readings.record(kept).thinned(_POLISHED)
        fit = refined(fit.structure, fit.x, more_rows, evaluations=15)
    num, den, dead_time = _in_units(fit, readings)
    if not num[-1]:
        raise ValueError(_NO_STEP)
    beyond = by_step.output() - chosen.fit.output(searched)
    disturbance = np.interp(whole.time, searched.time, beyond)
    output = fit.output(whole) + disturbance
    residual, response = (whole.y - output)[kept], (whole.y - disturbance)[kept]
    noise = _noise(residual * y_std, log.y[kept])
    readings = readings.confirmed(
        np.abs(output - whole.y) > 3 * max(noise / y_std, float(residual.std()))
    )

    notes, extremes, parts, u0 = readings.notes, [], by_step.parts(), readings.u0
    if steps.ratio > _DISAGREEING:
        extremes = [_in_units(steps.alive[k][1], readings) for k in (0, -1)]
        notes.append(
            f"the steps disagree about the gain by a factor of {steps.ratio:.2g}; the model lies "
            "between them, and a tuning holds its bounds for the weakest and the strongest too"
        )
    if len(others := np.delete(parts, list(by_step.step_rows.values()), axis=0)):
        notes.append(
            f"something else moved the output by {np.ptp(others.sum(axis=0)) * y_std:.2g}, such "
            "as a load, a drift or a motion under way at the start; the fit allows for it"
        )
    if fit.structure.integrating and by_step.drift_row is not None:
        # An integrator's drift shows which input would hold it still.
        slope = parts[by_step.drift_row, -1] * y_std / (np.ptp(searched.time) * log.interval)
        u0 -= slope / num[-1]
    return Model(
        num=num,
        den=den,
        dead_time=dead_time,
        operating_point=(float(readings.y_mean + y_std * fit.offset), float(u0)),
        fit=100 * float(1 - np.linalg.norm(residual) / np.linalg.norm(response - response.mean())),
        noise=noise,
        interval=log.interval,
        step=readings.step,
        kind=_kind(fit),
        log=log,
        notes=tuple(notes),
        output=readings.y_mean + y_std * output,
        wild=~readings.sound,
        disturbance=y_std * disturbance if len(parts) else None,
        extremes=tuple(extremes),
    )


def _in_units(fit: Fit, readings: Readings) -> Rival:
    num, den = fit.polynomials(readings.log.interval)
    gain = readings.y_std / abs(readings.step)
    return Rival(num * gain, den, fit.dead_time * readings.log.interval)


def _noise(residual: Floats, y: Floats) -> float:
    """Return the standard deviation of the sensor's noise, or else that of its rounding."""
    # A coarse sensor is steady on most rows, but will flicker once a controller holds it.
    rounding = min(screening.resolution(y) / 12**0.5, float(residual.std()))
    return max(float(np.diff(residual).std()) / 2**0.5, rounding)


def _kind(fit: Fit) -> str:
    structure = fit.structure
    rings = structure.lags > 1 and fit.x[2] < 0
    if structure.integrating and rings:
        kind = "integrator, underdamped"
    elif structure.integrating:
        kind = ("integrator", "integrator and lag", "integrator and two lags")[structure.lags]
    elif rings:
        kind = "underdamped" if structure.lags == 2 else "underdamped, with a lag"
    else:
        kind = ("one lag", "two lags", "three lags")[structure.lags - 1]
    if structure.zero:
        kind += ", with a lead" if fit.leads else ", starting the wrong way"
    return kind
