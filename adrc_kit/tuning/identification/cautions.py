"""Reasons to refuse a model and reasons for a warning, each with what to record instead."""

from collections.abc import Iterator

import numpy as np

from ...arguments import Floats
from ..wording import option, seconds
from .disturbances import Explanation
from .explanations import Found
from .fitting import Fit, Record, Step, refined
from .screening import GAP, Readings, resolution, scatter
from .structures import as_good, gain_error, share_turned_back

# Fits in per cent. Below the last, the input accounts for less of the output than the rest does.
FAIR_FIT, POOR_FIT, NO_FIT = 90.0, 80.0, 35.0
# Standard errors of the gain. With more than the last, benchmark logs gave wrong dead times too.
_ROUGH_GAIN, _NO_GAIN = 0.15, 0.2
_LEAST_SPAN = 0.85  # periods of the phase crossover, which a shorter response does not show
_FEW_ROWS, _MOST_ROWS = 30, 20_000  # in the search for a controller's law
_TIE = 4  # of two scores: the worse explanation is then still a seventh as likely
_SLIGHT_TURN = 0.15  # a response that turns back by less than this is taken to drift


def refusals(
    readings: Readings, chosen: Explanation, closest: Fit, sign: float, percent: float, turn: float
) -> Iterator[str]:
    """Say why no controller should be built on this fit.

    `sign` is that of `loop_sign`, `percent` the fit, and `turn` that of `turning_back`.
    """
    fit, log, steps = chosen.fit, readings.log, chosen.record.staircase()
    error = gain_error(fit, chosen.record)
    if sign and not _setpoint_moves(readings):
        yield (
            "the log is of a closed loop whose set-point never moves, so it shows the controller "
            "and not the plant. Record a few steps of the set-point, with a column for it, or put "
            "the controller in manual and record a step of the input"
        )
    elif steps and not any(_is_seen(step, fit, readings) for step in steps):
        yield (
            "readings are missing just where the output begins to respond, at "
            f"{seconds(steps[0].time * log.interval)}, so the log does not fix the dead time. "
            "Record another step, with no gap from before it until the output is well under way"
        )
    elif percent < NO_FIT or error > _NO_GAIN:
        doubt = _uncertain(error)
        doubt = f"the fit is {percent:.0f} %" if percent < NO_FIT else doubt
        yield (
            f"the log does not show how the output responds to the input: {doubt}. Record a larger "
            "step of the input itself, or several, while nothing else moves the output, and "
            f"check the columns ({option('input')}, {option('output')})"
        )
    elif chosen.shapes is not None and _is_one_tone(log.u[readings.sound]):
        yield (
            "the input has only one frequency, so the log cannot tell the plant from friction or "
            "whatever else moves the output. Record steps of the input"
        )
    elif turn > _SLIGHT_TURN:
        yield (
            "the output turns back after the step, so the log does not fix the sign of the gain. "
            "If the plant starts the wrong way, record until the output has passed its first "
            "level. If it drifts, record for longer before the step, or step there and back"
        )
    elif sign * fit.sign < 0:
        yield (
            "the model's gain has the opposite sign to the one that the logged controller "
            f"assumes. Check the columns ({option('input')}, {option('output')}), or put the "
            "controller in manual and record a step of the input"
        )
    elif _too_short(fit, chosen.record) or (
        closest.sign == fit.sign and _too_short(closest, chosen.record)
    ):
        cause, remedy = "ends", "Record for longer"
        if readings.clipped[~readings.outliers][-1]:
            cause, remedy = "reaches the sensor's limit", "Record a smaller step, there and back"
        yield f"the log {cause} too soon after the step to fix the early response. {remedy}"


def _uncertain(standard_error: float) -> str:
    return f"the gain is uncertain by {100 * 2 * standard_error:.0f} %"


def _is_one_tone(u: Floats) -> bool:
    """Tell whether the input is all but a sine."""
    periods = np.argmax(np.abs(np.fft.rfft(u - u.mean(), 16 * len(u)))) / 16
    angle = 2 * np.pi * periods * np.arange(len(u)) / len(u)
    sine = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(u))])
    return bool(periods > 1 and np.std(u - sine @ np.linalg.lstsq(sine, u)[0]) < 0.15 * u.std())


def _too_short(fit: Fit, record: Record) -> bool:
    """Tell whether the readings stop before they have shown the frequencies that a loop uses."""
    if not fit.structure.integrating:
        reached = fit.step_response(np.array([max(record.span - fit.dead_time, 0)]))[0]
        settled = reached / fit.polynomials()[0][-1]
        if abs(settled - 1) < 0.05:
            return False
    return bool(record.span < _LEAST_SPAN * 2 * np.pi / fit.phase_crossover(record))


def _is_seen(step: Step, fit: Fit, readings: Readings) -> bool:
    """Tell whether the log shows when the step came, and when the output began to respond."""
    time = readings.whole.time
    row = int(np.searchsorted(time, step.time))
    delays = np.geomspace(0.1, max(time[-1] - step.time, 1), 200)
    response = np.abs(fit.step_response(delays))
    early = fit.dead_time + delays[np.argmax(response >= 0.1 * response.max())]
    longest = max(GAP, 0.25 * early)
    if row and time[row] - time[row - 1] > longest:
        return False
    seen = np.append(time[0], time[readings.sound])
    onset = step.time + fit.dead_time
    around = seen[max(np.searchsorted(seen, onset) - 1, 0) : np.searchsorted(seen, onset + 1) + 1]
    return bool(np.diff(around).max(initial=0) <= longest)


def turning_back(chosen: Explanation, found: Found) -> float:
    """Return by what share the output turns back, if a plant of the other sign fits as well.

    It is the whole, 1, if that plant is a plausible one.
    """
    turns = [0.0]
    for each in found.candidates:
        lead = chosen.score(found.share) - each.score(found.share)
        if each.fit.sign != chosen.fit.sign and lead > -_TIE:
            if each.is_plausible():
                turns.append(1.0)
            elif lead > 0 and share_turned_back(each.fit, each.record):
                turns.append(share_turned_back(each.fit, each.record))
    return max(turns)


def warnings(chosen: Explanation, percent: float, turn: float, interval: float) -> Iterator[str]:
    """Say why the fit should be used with care."""
    fit, record = chosen.fit, chosen.record
    noise_share = max(scatter(fit.residual), resolution(record.y) / 12**0.5) ** 2 / fit.cost
    if percent < POOR_FIT and noise_share > 0.7:  # of the residual's variance
        yield f"the fit is poor, {percent:.0f} %, because of noise: use a larger step, or several"
    elif percent < POOR_FIT or (percent < FAIR_FIT and noise_share < 0.2):
        yield (
            f"the fit is poor, {percent:.0f} %: the plant may be nonlinear. Record smaller steps "
            f"near the operating point, and check the columns ({option('input')}, "
            f"{option('output')})"
        )
    elif (error := gain_error(fit, record)) > _ROUGH_GAIN:
        yield (
            f"{_uncertain(error)} or more, so the tuning will be cautious: use a larger step, or "
            "several"
        )
    if turn:
        yield (
            "the output turns back a little after the step, which is taken as a drift. If the "
            "plant starts the wrong way, the gain has the wrong sign: record for longer"
        )
    yield from _unsettled(fit, record, interval)
    if not fit.structure.integrating:
        early = fit.step_response(np.linspace(0.1, 2.5, 25)) / fit.polynomials()[0][-1]
        if early.max() > 0.85:
            yield (
                f"the output rises within a sample or two ({seconds(interval)} each), so lag and "
                "dead time cannot be told apart. Record at least five times as fast"
            )


def _unsettled(fit: Fit, record: Record, interval: float) -> Iterator[str]:
    span = record.time[-1] - record.changes[np.argmax(np.abs(record.levels) > 0.2)]
    if fit.structure.integrating:
        if as_good(refined(fit.structure._replace(leak=0.3 / span), fit.x, record), fit):
            yield (
                "the response has not settled, and the log cannot tell an integrator from a slow "
                "lag. If the plant does level off, record until it has"
            )
        return
    slowest = -1 / max(pole.real for pole in fit.structure.poles(fit.x))
    needed = fit.dead_time + 3 * slowest  # to come within 5 %
    remaining = 1 - fit.step_response(span * np.linspace(0.8, 1, 20)) / fit.polynomials()[0][-1]
    if needed > span and np.abs(remaining).max() > 0.05:
        longer = max(1.5 * needed, 2 * span) * interval
        yield (
            "the response has not settled, so the gain and the slowest lag are extrapolated. "
            f"Record until the output is level, perhaps {seconds(float(f'{longer:.2g}'))} after "
            "the step"
        )


def _regression(target: Floats, columns: list[Floats]) -> tuple[Floats, float]:
    """Return weights and the typical error, leaving out rows such as a set-point's jumps."""
    matrix = np.column_stack(columns)
    rows = np.abs(target) <= np.quantile(np.abs(target), 0.97)
    for _ in range(4):
        weights = np.linalg.lstsq(matrix[rows], target[rows])[0]
        error = np.abs(target - matrix @ weights)
        rows = error <= np.quantile(error, 0.9)
    return weights, float(np.sqrt(np.mean(error[rows] ** 2)))


def loop_sign(readings: Readings) -> float:
    """Return the sign that a controller in charge takes the plant to have, or 0 if there is none.

    A controller shows in that the input's moves can be predicted from those of the control error.
    """
    log, kept = readings.log, readings.sound
    u, error = log.u[kept], -(log.y if log.setpoint is None else log.y - log.setpoint)[kept]
    if not np.ptp(u) or not np.ptp(error):
        return 0.0
    du, de = np.diff(u) / np.ptp(u), np.diff(error) / np.ptp(error)
    rows = np.flatnonzero(du[4:])[:_MOST_ROWS] + 4  # a saturated controller says nothing
    if len(rows) < max(_FEW_ROWS, 0.1 * min(len(u), _MOST_ROWS)):
        return 0.0
    past = [du[rows - k] for k in (1, 2, 3)]
    _, alone = _regression(du[rows], past)
    weights, helped = _regression(du[rows], [de[rows - k] for k in range(4)] + past)
    if helped > 0.6 * alone or alone < 1e-7:  # the latter is a smooth signal, such as a sine
        return 0.0
    # The input may be logged one row after the reading that it answers.
    return float(np.sign(weights[0] if abs(weights[0]) > 0.2 * abs(weights[1]) else weights[1]))


def _setpoint_moves(readings: Readings) -> bool:
    """Read the set-point, or else ask whether one fixed control law accounts for the input."""
    log = readings.log
    if log.setpoint is not None:
        return bool(np.ptp(log.setpoint))
    u, y = log.u[readings.sound], log.y[readings.sound]
    rows = np.flatnonzero((u > u.min()) & (u < u.max()))
    rows = rows[rows >= 6]
    if len(rows) < _FEW_ROWS:  # an on-off controller, which switches at the set-point
        switching = y[1:][np.diff(u) > 0]
        return len(switching) > 2 and bool(switching.std() > 3 * scatter(switching) + 0.1 * y.std())
    y = (y - y.mean()) / np.ptp(y)
    law = np.column_stack(
        [*(y[rows - k] for k in range(6)), np.cumsum(y)[rows] / len(y), rows / len(y), 0 * rows + 1]
    )
    left = u[rows] - law @ np.linalg.lstsq(law, u[rows])[0]
    return bool(left.std() > 0.1 * u[rows].std())
