"""Which column is the time, the input, the output and the set-point, by its name and its shape."""

import itertools
import math
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from ... import arguments
from ...arguments import Floats
from ..wording import argument, listed, option, printable
from . import values
from .log import JUMP, AmbiguousLogError, Log, Remarks
from .table import Column

_TIME_WORDS = (
    r"ts|\w*time|time\w*|\w*zeit|zeit\w*|tiempo|tempo|temps|tijd|tid|czas|date|datum|fecha|elapsed|"
    r"epoch|millis|micros|ms|us|secs?|(milli|micro)?seconds?|sekunden|minutes|hours|ticks?|时间"
)
_TIME = f"t|{_TIME_WORDS}"
_INDEX = r"index|idx|id|no|nr|num|n|k|i|row|samples?|count(er)?|unnamed|steps?|iter\w*|seq\w*"
_ERROR = r"err\w*|e"
# Each role has sure names, which decide, and likely names, which count if there is no sure one.
_SURE, _LIKELY = 2, 1
_SETPOINT = {_SURE: r"setpoint|soll\w*|sp|target", _LIKELY: r"r|set|ref\w*|consign[ae]"}
_INPUT = {
    _SURE: r"u|mv|op|co|pwm|duty\w*|control(ler)?|command|cmd|drive|stell\w*|eingang\w*|entrada|"
    r"entree|input|actuator|throttle|commande",
    _LIKELY: r"q|in|heat(er|ing)?|\w*leistung|heiz\w*|power|potencia|puissance|valve|ventil|pump|"
    r"fan|relay|volt\w*|spannung|tension|current|torque|force|w|kw|v|%",
}
_OUTPUT = {
    _SURE: r"y|pv|output|ausgang\w*|salida|sortie|saida|ist(wert)?|response|measure(ment|d)",
    _LIKELY: r"t|out|temp\w*|sensor|speed|vel\w*|rpm|drehzahl|pos\w*|angle|level|pressure|flow|"
    r"humidity|degc|c|rad",
}
# A controller's input is the plant's output, so these words may be meant either way round.
_EITHER = r"input|in|eingang\w*|entrada|entree|output|out|ausgang\w*|salida|sortie|saida"

_RARE = 0.15  # of the rows. Noise makes jumps too, but on more rows than this
_FEW_LEVELS = 3  # such as heating, off and cooling
_CLEARLY = 3  # how many times larger one signal's figure must be, to tell it from the other's
_SIGNIFICANT = 5  # standard errors, which chance hardly ever gives
_LAGS = 3  # rows of the past, enough for a PID controller or a plant with two poles
_ROUNDING = 0.01  # of a signal's changes: a misfit below this may come from the printed digits
_MANY_STAIRS = 8  # up to this many may well be made by hand, at uneven times
_LONGEST_RUN = 16  # equal bits in a row: a PRBS with more has over 100,000 bits
_LONG_LAGS = 8  # rows of the past, to see through a short dead time as well
_CHANCE = 2.5  # an F statistic that chance exceeds once in a hundred times
_FAINT = 1e-3  # of a signal's range: noise below this may come from the printed digits


# Names


def words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    name = re.sub("[µμ]", "u", name).lower()
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|[%#]", plain)


def _is_named(column: Column, pattern: str) -> bool:
    found = words(column.name)
    if found[1:] in (["t"], ["k"]) and re.search(r"[(\[][tk][)\]]", column.name):
        found = found[:1]  # u(t) is no time, and y[k] no index
    return any(re.fullmatch(pattern, word) for word in found)


def _as_output(column: Column) -> int:
    """Return how surely the name means the output. "Control output" does not."""
    if _is_named(column, _INPUT[_SURE]):
        return 0
    return next((score for score, names in _OUTPUT.items() if _is_named(column, names)), 0)


def _as_input(column: Column) -> int:
    """Return how surely the name means the input. "Heater temperature" does not."""
    if _as_output(column):
        return 0
    return next((score for score, names in _INPUT.items() if _is_named(column, names)), 0)


def _begins_with(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(column.name)[:1])


def _is_setpoint(column: Column) -> bool:
    return _is_named(column, _SETPOINT[_SURE]) or _begins_with(column, _SETPOINT[_LIKELY])


def chosen(role: str, wanted: Any, columns: list[Column]) -> Column:
    """Return the column that the user named, or numbered from 1."""
    if isinstance(wanted, str):
        text = wanted.strip().casefold()
        found = (
            [c for c in columns if wanted in (c.name, str(c))]
            or [c for c in columns if text == str(c.number)]
            or [c for c in columns if text in (c.name.casefold(), _without_unit(c).casefold())]
        )
    else:
        number = arguments.whole(argument(role), wanted, 1)
        found = [c for c in columns if c.number == number]
    found = [c for c in found if role == "time" or c.kind == "number"]
    if not found:
        accepted = "the name or number of one column of numbers"
        raise AmbiguousLogError(arguments.refusal(argument(role), accepted, wanted), [role])
    return _only(role, found)


def _without_unit(column: Column) -> str:
    return re.sub(r"\s*[(\[].*", "", column.name)


def _only(role: str, candidates: list[Column]) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        reason = f"the {role} could be {listed(candidates, 6, 'or')}"
    else:
        reason = f"no column looks like the {role}"
    how = "choose it by its number" if any(c.shares_name for c in candidates) else "choose it"
    raise AmbiguousLogError(f"{reason}: {how} with {option(role)}", [role])


# Shapes


def _share(flags: Any) -> float:
    return np.count_nonzero(flags) / max(len(flags), 1)


def _rising(column: Column) -> float:
    return _share(np.diff(column.known) > 0)


def moves(column: Column) -> bool:
    return bool(len(column.known) and np.ptp(column.known))


def _is_even(column: Column) -> bool:
    """Tell whether it could be a clock: its values are about evenly spaced, in any order."""
    known = column.known
    if len(np.unique(known)) < 5:
        return False
    steps = np.diff(known)
    if max(_share(steps > 0), _share(steps < 0)) > 0.9:  # in order, so the steps must be alike
        short, long = np.quantile(np.abs(steps), [0.2, 0.8])
        return bool(long < 4 * short)
    deciles = np.quantile(known, np.linspace(0.1, 0.9, 9))
    line = np.linspace(deciles[0], deciles[-1], 9)
    return bool(np.abs(deciles - line).max() < 0.03 * np.ptp(deciles))


def _is_stepped(signal: Floats) -> bool:
    """Tell whether it gets from level to level by jumps, as a test signal does."""
    levels = len(np.unique(signal))
    if levels <= _FEW_LEVELS:
        return levels > 1
    signal = median_filter(signal, 3, mode="nearest")  # removes single outliers
    span, changes = np.ptp(signal), np.diff(signal)
    jumps = np.abs(changes) > JUMP * span
    if not jumps.any():
        return False
    # Noise makes jumps too, but many and in a row. Without noise, any pattern will do.
    is_noiseless = _share(changes[~jumps] == 0) > 0.9
    are_rare = _share(jumps) < _RARE and not np.any(jumps[1:] & jumps[:-1])
    # Between its jumps, the signal must not travel by more than about two of them.
    between = np.cumsum(np.where(jumps, 0, changes))
    pieces = np.split(between, np.flatnonzero(jumps)[:2000])
    drift = max(abs(piece[-1] - piece[0]) for piece in pieces if len(piece))
    return bool((is_noiseless or are_rare) and drift < 0.15 * span)


# Time


def is_index(column: Column) -> bool:
    """Tell whether it only counts the rows, and its name does not say that they are seconds."""
    steps = np.diff(column.values)
    counts = max(_share(steps == 1), _share(steps == -1)) > 0.98 and column.known.min() in (0, 1)
    return counts and not _is_named(column, _TIME)


def counts_samples(column: Column) -> bool:
    return _is_named(column, r"#|hz|khz|ticks?|timesteps?|cycles?") or (
        _is_named(column, _INDEX) and not _is_named(column, _TIME)
    )


def clocks(columns: list[Column]) -> list[Column]:
    """Return the columns that are plainly time, in whichever unit. T may be a temperature."""
    return [
        c
        for c in columns
        if c.kind == "timestamp"
        or (_is_named(c, "t") and not _is_named(c, r"degc|c|k|f|temp\w*") and _is_even(c))
        or (_is_named(c, _TIME_WORDS) and (_is_even(c) or _rising(c) > 0.8))
    ]


def time_by_shape(columns: list[Column]) -> Column | None:
    """Return the column that runs like a clock and has no signal's name, if there is one."""
    signal_names = "|".join([*_INPUT.values(), *_OUTPUT.values(), *_SETPOINT.values(), _ERROR])
    even = [c for c in columns if _is_even(c) and not _is_named(c, signal_names)]
    indices = [c for c in even if is_index(c)]
    others = [c for c in even if c not in indices]
    # An output that ramps begins flat or is noisy, while a clock rises on every row.
    found = [c for c in others if _rising(c) > 0.99] or indices or others
    return _only("time", found) if found else None


# Input, output and set-point


def _signals(columns: list[Column]) -> list[Column]:
    numeric = [c for c in columns if len(c.known) and not is_index(c)]
    return [c for c in numeric if not _is_setpoint(c) and not _begins_with(c, _ERROR)]


def find_input(columns: list[Column], output: Column | None) -> Column:
    others = [c for c in _signals(columns) if c is not output]
    moving = [c for c in others if moves(c)]
    stepped = [c for c in moving if _is_stepped(c.known)]
    constant = [c for c in others if not moves(c) and c.known[0] and not _as_output(c)]
    for score in _SURE, _LIKELY:
        if named := [c for c in moving if _as_input(c) == score]:
            if found := [c for c in named if c in stepped]:
                return _only("input", found)
            # It has the name, but not the shape. Between a mere two, `must_swap` will decide.
            rivals = [c for c in stepped if score == _LIKELY or _as_output(c) == _SURE]
            if output is None and len(moving) == 2:
                rivals = [c for c in rivals if not _may_be_reversed(named[0], c)]
            return _only("input", named + rivals)
        if named := [c for c in constant if _as_input(c) == score]:
            return _only("input", named + [c for c in stepped if not _as_output(c)])

    # No name helps. One of the moving columns has to be the output, unless that was given.
    spare = len(moving) - (1 if output is None else 0)
    left = [c for c in moving if _as_output(c) != _SURE]
    is_last = spare == 1 and len(left) == 1 and not _as_output(left[0])
    if is_last and (left[0] in stepped or not (stepped or constant)):
        return left[0]
    if spare > 0 and (found := [c for c in stepped if not _as_output(c)]):
        return _only("input", found)
    if spare <= 0 and constant:
        return _only("input", constant)
    if len(others) < (2 if output is None else 1):
        reason = f"the log seems to lack its input: give the step with {option('step')}"
        raise AmbiguousLogError(reason, ["step"])
    return _only("input", others if len(others) > 1 else [])


def find_output(columns: list[Column], input: Column) -> Column:
    moving = [c for c in _signals(columns) if c is not input and moves(c)]
    inputs = [c for c in moving if _as_input(c) == _SURE or (_as_input(c) and _is_stepped(c.known))]
    found = [c for c in moving if c not in inputs] or moving
    if len(named := [c for c in found if _as_output(c) == _SURE]) == 1:
        return named[0]
    return _only("output", _same_channel(found, input))


def _same_channel(candidates: list[Column], other: Column) -> list[Column]:
    """Among numbered columns, keep those with the other's number: Q1 heats T1."""
    digit = re.fullmatch(r"\D+(\d)\D*", other.name)
    if digit is None or not all(re.search(r"\d", c.name) for c in candidates):
        return candidates
    return [c for c in candidates if re.findall(r"\d+", c.name) == [digit[1]]] or candidates


def find_setpoint(columns: list[Column], u: Column, y: Column, remarks: Remarks) -> Column | None:
    found = [
        c
        for c in columns
        if c not in (u, y) and len(c.known) and _is_setpoint(c) and not _is_named(c, _ERROR)
        # A "reference" that is not level may be a second sensor.
        if _is_named(c, _SETPOINT[_SURE]) or not moves(c) or _is_stepped(c.known)
        # In an open loop, the set-point of the actuator is a copy of the input.
        if not np.array_equal(c.values, u.values, equal_nan=True)
    ]
    found = _same_channel(found, y)
    found = [c for c in found if moves(c)] or found
    if len(found) > 1:
        remarks.notes.append(
            f"no set-point is used, since it could be {listed(found, 6, 'or')}: choose it with "
            f"{option('setpoint')}"
        )
    return found[0] if len(found) == 1 else None


def check_inputs(columns: list[Column], u: Column, y: Column, remarks: Remarks) -> None:
    """Warn of whatever may drive the plant, and is not in the input's values."""
    holes = itertools.compress(u.cells, np.isnan(u.values))
    if len(unread := [cell for cell in holes if values.kind(cell) != "empty"]) > 1:
        remarks.warnings.append(
            f"{len(unread):,} cells of {u}, such as '{printable(unread[0])}', cannot be read, and "
            "the input is taken as held across them. If it was not, write them as plain numbers"
        )
    others = [c for c in _signals(columns) if c not in (u, y) and _as_input(c)]
    if stepped := [c for c in others if _is_stepped(c.known)]:
        remarks.warnings.append(
            f"{listed(stepped)} steps too, and may disturb the output. If it does, cut the log "
            f"({option('start')}, {option('end')}) or record again with it held"
        )


# Which is the actuator, and which the sensor


def must_swap(log: Log, u: Column, y: Column, were_given: bool, remarks: Remarks) -> bool:
    """Check input and output against the data. Reversed, they give a loop that runs away."""
    if not np.ptp(log.u):
        return False  # a constant is no response
    is_open = not were_given and _may_be_reversed(u, y)
    if is_open and _drives(log.u, log.y, log.setpoint):
        return False
    name_them = f"name the actuator with {option('input')} and the sensor with {option('output')}"
    doubt = f"{y} may be a controller's output, which is the plant's input, and {u} the sensor"
    if log.setpoint is not None and np.ptp(log.setpoint) and _drives(log.y, log.u, log.setpoint):
        remarks.warnings.append(
            f"{u} behaves like the sensor, so it is taken as the plant's output, and {y} as the "
            f"plant's input: the names seem to be the controller's. If that is wrong, {name_them}"
            if is_open
            else f"the input, {u}, behaves like the sensor, and the output, {y}, like the "
            f"actuator. If they are the wrong way round, {name_them}"
        )
        return is_open
    if is_open and not _seems_open_loop(log.u, log.y, log.setpoint):
        raise AmbiguousLogError(f"{doubt}: {name_them}", ["input", "output"])
    if is_open:
        remarks.warnings.append(
            f"{u} is taken as the actuator, but the data cannot confirm it: {doubt}. "
            f"To settle it, {name_them}"
        )
    return False


def _may_be_reversed(u: Column, y: Column) -> bool:
    """Tell whether the names could be a controller's, as "Input, Output" and "Input, PWM" can."""

    def is_either(column: Column, names: dict[int, str]) -> bool:
        telling = [w for w in words(column.name) if re.fullmatch("|".join(names.values()), w)]
        return bool(telling) and all(re.fullmatch(_EITHER, word) for word in telling)

    if is_either(y, _OUTPUT):
        return _as_input(u) != _SURE or _is_named(u, _EITHER)
    return is_either(u, _INPUT) and not _as_output(y)


def _drives(u: Floats, y: Floats, r: Floats | None) -> bool:
    """Tell whether the data clearly show that u is the actuator and y the sensor.

    In a closed loop each drives the other, so a good fit proves nothing. But what comes from
    outside the loop, a set-point or a test signal, reaches the sensor only through the actuator.
    """
    if r is None:
        return _is_test_signal(u, y, _MANY_STAIRS)
    # Staying near the set-point proves nothing, as u = r - y may do so too. It does raise a doubt.
    is_near = _CLEARLY * np.abs(r - u).mean() < np.abs(r - y).mean()
    if not np.ptp(r):  # it may be left over from a controller that is switched off
        could_be_sensor = is_near and len(np.unique(u)) > _MANY_STAIRS
        return not could_be_sensor and _is_test_signal(u, y, _FEW_LEVELS)
    own, others = _answer(u, y, r), _answer(y, u, r)
    is_contradicted = others > max(_SIGNIFICANT, _CLEARLY * own)
    if is_near or is_contradicted or len(np.unique(y)) <= _FEW_LEVELS < len(np.unique(u)):
        return False
    if _is_stepped(r) and own > max(_SIGNIFICANT, _CLEARLY * others):
        # In a log that is slower than the loop, the sensor may seem to answer directly too.
        return others < _SIGNIFICANT or _first_move(u) <= _first_move(y)
    return _is_switched(u, y)


def _is_switched(signal: Floats, other: Floats) -> bool:
    return len(np.unique(signal)) == 2 and len(np.unique(other)) > _FEW_LEVELS


def _is_test_signal(u: Floats, y: Floats, most_stairs: int) -> bool:
    """Tell whether u is a step, a staircase or a PRBS, and no coarse sensor in a closed loop."""
    if not _is_stepped(u):
        return False
    changes, levels = np.abs(np.diff(u)), len(np.unique(u))
    is_measured = np.median(changes) > 0 and levels > _FEW_LEVELS
    steps = 1 + np.flatnonzero(changes > (JUMP * np.ptp(u) if is_measured else 0))
    holds = np.diff(steps)
    if not len(steps) or np.array_equal(holds, np.diff(np.flatnonzero(np.diff(y)))):
        return False  # y only copies the steps, as a P controller does
    if is_measured and steps[0] < _LAGS:
        return False  # with no rest before it, the step may be a quick loop that starts up
    if np.any(holds <= _LAGS):
        # A limit cycle has holds of one length, and a sensor flickers between long rests.
        is_prbs = levels <= _FEW_LEVELS and 2 < holds.max() / holds.min() <= _LONGEST_RUN
        if not is_prbs:
            return False
    are_equal = changes.max() < 1.5 * changes[steps - 1].min()
    if len(steps) >= levels - 1 > most_stairs and are_equal and holds.max() > 2 * holds.min():
        return False  # equal stairs at uneven times are the resolution of a sensor
    # A test that keeps switching may begin with the plant in motion. Any other moves first.
    keeps_switching = _is_switched(u, y) and len(holds) > 2 and steps[0] <= 2 * holds.max()
    return bool(keeps_switching or steps[0] <= _first_move(y, 2 * JUMP))


def _seems_open_loop(u: Floats, y: Floats, r: Floats | None) -> bool:
    """Tell whether nothing points to a controller that computes y from u."""
    if r is not None:
        # Only an actuator that is logged beside its command follows a step within the same row.
        return bool(np.abs(r - u).max() < JUMP * np.abs(np.diff(r)).max())
    roughness = np.diff([u, y]).std(axis=1) / np.std([u, y], axis=1).clip(1e-300)
    if roughness[0] > max(1, roughness[1]):  # white noise has √2, and a plant smooths it
        return True
    if _is_generated(u):
        return True
    forward, backward = _helps_to_predict(u, y), _helps_to_predict(y, u)
    return backward < _CHANCE and forward > _CLEARLY * _CHANCE


def _is_generated(u: Floats) -> bool:
    """Tell whether a signal is one step, or a ramp or a sine with no noise, as no sensor's is."""
    moving = u[np.argmax(u != u[0]) :]
    if len(moving) < 4 * _LAGS or not np.ptp(moving):
        return not np.ptp(moving)
    # The changes of a ramp or a sine follow exactly from the two before them.
    changes = sliding_window_view(np.diff(moving), 3)
    misfit = changes[:, 2] - changes[:, :2] @ np.linalg.lstsq(changes[:, :2], changes[:, 2])[0]
    return bool(np.linalg.norm(misfit) < _ROUNDING * np.linalg.norm(changes[:, 2]))


def _helps_to_predict(cause: Floats, effect: Floats) -> float:
    """Return the F statistic of Granger's test, which is about 1 if the cause's past is no help."""
    if len(cause) < 4 * _LONG_LAGS:
        return 1.0
    signals = np.array([effect - effect.mean(), cause - cause.mean()])
    own, other = sliding_window_view(signals, _LONG_LAGS + 1, axis=1)
    past = np.column_stack([own[:, :-1], np.ones(len(own))])
    return _explained(own[:, -1], past, other[:, :-1], _FAINT) / _LONG_LAGS


def _answer(signal: Floats, other: Floats, setpoint: Floats) -> float:
    """Return by how many standard errors the set-point helps to predict a signal's changes.

    This is Granger's test. The past of both signals tells all about the sensor that the set-point
    could tell, while a controller computes the actuator from the set-point itself.
    """
    changes = sliding_window_view(np.diff([signal, other, setpoint]), _LAGS + 1, axis=1)
    target, past = changes[0, :, -1], np.hstack(list(changes[:2, :, :-1]))
    latest = changes[2, :, -2:]  # the actuator may be logged a row late
    return math.sqrt(_explained(target, past, latest, _ROUNDING))


def _explained(target: Floats, known: Floats, further: Floats, rounding: float) -> float:
    """Return by how many variances of the residual some further regressors lower its squares."""

    def misfit(columns: Floats) -> float:
        residual = target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]
        return float(residual @ residual + rounding**2 * (target @ target)) or 1.0

    return max(misfit(known) / misfit(np.hstack([known, further])) - 1, 0) * len(target)


def _first_move(signal: Floats, share: float = JUMP) -> int:
    """Return the row on which a signal has left its first level by this share of its range."""
    signal = median_filter(signal, 5, mode="mirror")  # removes outliers and most of the noise
    return int(np.argmax(np.abs(signal - signal[0]) > share * np.ptp(signal)))
