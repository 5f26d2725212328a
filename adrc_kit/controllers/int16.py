"""The scaled form in fixed point: 16-bit signals, 32-bit states and 16-bit coefficients.

The observer is a stable linear system, and its inputs are 16-bit counts. So the most that any
value can reach is 32768 times the sum of its absolute impulse responses. Each value gets as many
fractional bits as that bound leaves room for, and nothing has to saturate but the output.
"""

import math
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..design.designs import Design
from ..forms import record
from ..forms.program import Line, Program, Term
from ..limiter import Limiter, limited, per_sample
from .base import Controller, signal
from .discrete import Twin

LOWEST, HIGHEST = -32768, 32767
_FULL = 2.0**31 / 1.001  # 32 bits, less a margin for the tail that the impulse responses omit
_HEADROOM = 1.1  # left for rounding errors, which are bounded once the binary points are chosen
_LONGEST_RESPONSE = 2**18  # samples; 16-bit coefficients cannot place the poles of a slower one
_RATE_BITS = 14  # the most at which an output plus a full-scale change still fits 32 bits
_NEGLIGIBLE = 1e-6  # of an impulse response's sum; well within the margin of _FULL
_TOO_FAST = "sample more slowly, raise k_eso, or use float"


def times(x: int, mantissa: int) -> int:
    """Return x·mantissa/65536, rounded. C does this with two 16-bit multiplications."""
    return (x * mantissa + 0x8000) >> 16


def shift(x: int, bits: int) -> int:
    """Return x/2^bits, rounded."""
    return ((x >> (bits - 1)) + 1) >> 1


def clip(x: int, low: int, high: int) -> int:
    return min(max(x, low), high)


def _split(coefficient: float) -> tuple[int, int]:
    """Return a mantissa of up to 16 bits, with its sign, and its number of fractional bits."""
    bits = 16 - math.frexp(coefficient)[1]
    return clip(round(math.ldexp(coefficient, bits)), -0xFFFF, 0xFFFF), bits


def rescaled(term: Term, bits: int, wanted: int) -> Term:
    """Return the term with its binary point moved."""
    if wanted < bits:  # C allows no shift by 32, and from there on the result is 0 anyway
        return Term(f"shift({term.text}, {min(bits - wanted, 32)})")
    # A product, since shifting a negative number left is undefined in C.
    return term * Term(str(2 ** (wanted - bits))) if wanted > bits else term


class _Ranges:
    """Bounds on any value, which is given as a row of factors of the states, r, y and u_lim."""

    def __init__(self, program: Program, coefficients: dict[str, float]) -> None:
        self.size = len(program.states)
        *state, r, y, u_lim = np.eye(self.size + 3)
        update = np.array(program.run(coefficients, state, r, y, u_lim)[1])
        self._a, self._b = update[:, : self.size], update[:, self.size :]
        self._powers = np.eye(self.size)[None]
        while len(self._powers) < _LONGEST_RESPONSE:
            with np.errstate(all="ignore"):  # rounded coefficients can make the observer unstable
                later = self._powers @ (self._powers[-1] @ self._a)
                self._powers = np.concatenate([self._powers, later])
                if (abs(later).sum(axis=0) <= _NEGLIGIBLE * abs(self._powers).sum(axis=0)).all():
                    break
        else:
            raise ValueError(f"the observer is too slow for int16 at this dt; {_TOO_FAST}")
        self._responses = np.hstack(list(self._powers @ self._b))
        self.values: list[_Fixed] = []

    def bound(self, row: Floats) -> float:
        gain = abs(row[: self.size] @ self._responses).sum() + abs(row[self.size :]).sum()
        return float(-LOWEST * gain)

    def room(self, row: Floats) -> int:
        """Return the most fractional bits with which the value fits."""
        bound = max(self.bound(row), 2.0**-64)  # a coefficient may be zero
        if bound * _HEADROOM > _FULL:
            raise ValueError(
                f"the gain is too high for int16: a full-scale jump would need {bound:.2g} counts, "
                "more than 32 bits hold; lower w_cl or k_eso, or use float"
            )
        return math.floor(math.log2(_FULL / _HEADROOM / bound))

    def check(self, errors: Floats) -> None:
        """Refuse the design unless all values fit, given each state's rounding error per sample."""
        accumulated = abs(self._powers).sum(axis=0) @ errors
        for value in self.values:
            rounding = value.error + abs(value.row[: self.size]) @ accumulated
            if math.ldexp(self.bound(value.row) + rounding, value.bits) > _FULL:
                raise ValueError(f"rounding errors could make int16 overflow; {_TOO_FAST}")

    def steady_error(self, value: "_Fixed", errors: Floats) -> float:
        weights = value.row[: self.size] @ self._powers.sum(axis=0)
        return float(value.error + abs(weights) @ errors)


class _Fixed:
    """A fixed-point value: its code, its fractional bits, its row, and its rounding error."""

    def __init__(self, ranges: _Ranges, term: Term, bits: int, row: Floats, error: float) -> None:
        self.ranges, self.term, self.bits, self.row, self.error = ranges, term, bits, row, error
        ranges.values.append(self)

    def named(self, name: str) -> "_Fixed":
        return _Fixed(self.ranges, Term(name), self.bits, self.row, self.error)

    def at(self, bits: int) -> "_Fixed":
        error = self.error + (2.0 ** -(bits + 1) if bits < self.bits else 0)
        return _Fixed(self.ranges, rescaled(self.term, self.bits, bits), bits, self.row, error)

    def _sum(self, other: "_Fixed", sign: int) -> "_Fixed":
        row = self.row + sign * other.row
        bits = min(max(self.bits, other.bits), *map(self.ranges.room, (self.row, other.row, row)))
        a, b = self.at(bits), other.at(bits)
        term = a.term + b.term if sign > 0 else a.term - b.term
        return _Fixed(self.ranges, term, bits, row, a.error + b.error)

    def __add__(self, other: "_Fixed") -> "_Fixed":
        return self._sum(other, 1)

    def __sub__(self, other: "_Fixed") -> "_Fixed":
        return self._sum(other, -1)

    def __neg__(self) -> "_Fixed":
        return _Fixed(self.ranges, -self.term, self.bits, -self.row, self.error)

    def __rmul__(self, coefficient: float) -> "_Fixed":
        mantissa, exponent = _split(coefficient)
        term, bits = Term(f"times({self.term.text}, {abs(mantissa)})"), self.bits + exponent - 16
        error = abs(coefficient) * self.error + 2.0 ** -(bits + 1)
        term = -term if mantissa < 0 else term
        return _Fixed(self.ranges, term, bits, coefficient * self.row, error)


class FixedPoint(NamedTuple):
    """The scaled form of one design in integers."""

    program: Program
    coefficients: dict[str, float]  # as the mantissas hold them
    bits: dict[str, int]  # the fractional bits of each state
    limits: dict[str, int]  # per sample
    output_bits: int  # the fractional bits of u and of the limits
    error: float  # the most that rounding can move the steady state, in counts of y


def fixed_point(controller: Controller) -> FixedPoint:
    """Return the controller in integers, or refuse it with what to change."""
    if controller.form != "scaled":
        raise ValueError(f"int16 needs the scaled form, got the {controller.form} form")
    limiter = controller.limiter
    if type(limiter) is not Limiter or limiter.low is None or limiter.high is None:
        accepted = "a Limiter with low and high for int16, in counts of the actuator"
        raise ValueError(arguments.refusal("the controller's limiter", accepted, limiter))
    return _fixed_point(controller.design, controller.error_based, limiter)


@lru_cache(maxsize=64)
def _fixed_point(design: Design, error_based: bool, limiter: Limiter) -> FixedPoint:
    """Translate the recorded program. Its u saturates at 16 bits before the binary point."""
    limits, output_bits = _integer_limits(limiter, design.dt)
    program = record("scaled", design.order, error_based)
    pairs = {name: _split(value) for name, value in program.values(design).items()}
    coefficients = {name: math.ldexp(mantissa, -bits) for name, (mantissa, bits) in pairs.items()}
    ranges = _Ranges(program, coefficients)
    *state_rows, r, y, u_lim = np.eye(ranges.size + 3)
    rows = dict(zip(program.states, state_rows, strict=True))

    def translated(lines: list[Line], bits: dict[str, int]) -> tuple[list[Line], dict[str, Any]]:
        """Evaluate each line on fixed-point values, and return the lines that this gives."""
        inputs = {"r": r, "y": y, "u": u_lim, "u_lim": u_lim}
        known: dict[str, Any] = {n: _Fixed(ranges, Term(n), 0, x, 0) for n, x in inputs.items()}
        states = {n: _Fixed(ranges, Term(f"s.{n}"), bits[n], x, 0) for n, x in rows.items()}
        known |= coefficients | {"s": SimpleNamespace(**states)}
        result = []
        for line in lines:
            if line.expression != "0":
                value = eval(line.expression, {}, known)
                if line.name in bits:
                    value = value.at(bits[line.name])
                known[line.name] = value.named(line.name)
                line = line._replace(expression=value.term.text)
            result.append(line)
        return result, known

    # The last measurement stays in whole counts.
    bits = {name: ranges.room(row) for name, row in rows.items()} | {program.states[-1]: 0}
    lines, known = translated(program.output + program.update, bits)
    settle, _ = translated(program.settle, bits)
    errors = np.array([known[name].error for name in program.states])
    ranges.check(errors)

    u, count = known["u"], len(program.output)
    output, update = lines[:count], lines[count:]
    output[-1] = output[-1]._replace(name="u_wanted")
    saturated = Term(f"clip(u_wanted, {LOWEST << u.bits}, {HIGHEST << u.bits})")
    output.append(Line("u", rescaled(saturated, u.bits, output_bits).text))
    integers = Program(program.form, program.groups, output, update, settle)
    error = ranges.steady_error(u, errors) / abs(coefficients["k_1"])
    return FixedPoint(integers, coefficients, bits, limits, output_bits, error)


def _integer_limits(limiter: Limiter, dt: float) -> tuple[dict[str, int], int]:
    """Return the limits per sample, rounded inwards, and their number of fractional bits.

    The limiter keeps fractions of a count if the rate needs them, so a slow one does not stall.
    """
    rates = per_sample(limiter, dt)
    low, high = math.ceil(rates.pop("low")), math.floor(rates.pop("high"))
    if not LOWEST <= low <= high <= HIGHEST:
        accepted = f"counts from {LOWEST} to {HIGHEST} for int16, with a whole number between them"
        raise ValueError(arguments.refusal("low and high", accepted, (limiter.low, limiter.high)))
    rates = {name: rate for name, rate in rates.items() if abs(rate) < HIGHEST - LOWEST}
    bits = 0 if all(rate.is_integer() for rate in rates.values()) else _RATE_BITS
    limits = {name: math.trunc(math.ldexp(rate, bits)) for name, rate in rates.items()}
    if any(rates[name] and not limit for name, limit in limits.items()):
        accepted = f"at least {2.0**-_RATE_BITS / dt:.3g} counts per second for int16 at this dt"
        raise ValueError(arguments.refusal("rate", accepted, limiter.rate))
    return {"low": low << bits, "high": high << bits, **limits}, bits


def _counts(name: str, value: float) -> int:
    count = round(signal(name, value))
    if not LOWEST <= count <= HIGHEST:
        raise ValueError(arguments.refusal(name, f"from {LOWEST} to {HIGHEST} counts", value))
    return count


class Int16(Twin):
    """A copy of a `ScaledADRC` that computes as ``to_c(controller, dtype="int16")``, bit for bit.

    It has the controller's methods and goes into `simulate` like it. Its inputs are rounded to
    whole counts. A measurement beyond 16 bits saturates, as a sensor does; any other is an error.

    Parameters
    ----------
    controller : ScaledADRC
        Taken in its present state. Its design and its limits are in counts of the sensor and the
        actuator, and it needs both magnitude limits.

    Examples
    --------
    >>> from adrc_kit import Design, Limiter, ScaledADRC
    >>> design = Design(order=1, b0=20, w_cl=10, k_eso=5, dt=0.01)
    >>> controller = ScaledADRC(design, limiter=Limiter(low=0, high=255))
    >>> print(Int16(controller).step(r=100, y=0), round(controller.step(r=100, y=0), 2))
    48.0 47.58
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        present = zip(controller._real_state(), self._bits, strict=True)
        self._state = tuple(round(math.ldexp(value, bits)) for value, bits in present)
        self._late = [_counts("the controller's output", u) for u in controller._late]
        self._u_lim = _counts("the controller's output", controller.u_lim)

    def _bind(self, delayed: bool) -> None:
        fixed = fixed_point(self)
        self._form_constants, self._sample_limits = fixed.coefficients, fixed.limits
        self._bits, self._output_bits = list(fixed.bits.values()), fixed.output_bits
        helpers = {"times": times, "shift": shift, "clip": clip}
        self._functions = fixed.program.bind(helpers, delayed)

    def _real_state(self) -> tuple[Any, ...]:
        return tuple(math.ldexp(x, -bits) for x, bits in zip(self._state, self._bits, strict=True))

    @property
    def u_lim(self) -> float:
        """The latest signal after the limiter, or as given to `update`, in whole counts."""
        return float(math.floor(self._u_lim + 0.5))

    def step(self, r: float, y: float) -> float:
        """Take one sample of set-point `r` and measurement `y`; return the limited signal."""
        u, carried = self._fine_output(r, y)
        fine = limited(u, round(math.ldexp(self._u_lim, self._output_bits)), self._sample_limits)
        self._u = self._whole(u)
        self._update(carried, self._whole(fine))
        self._u_lim = math.ldexp(fine, -self._output_bits)  # the rate limit keeps the fraction
        return self.u_lim

    def _whole(self, u: int) -> float:
        return float(shift(u, self._output_bits) if self._output_bits else u)

    def _fine_output(self, r: float, y: float) -> Any:
        measured = clip(round(signal("y", y)), LOWEST, HIGHEST)
        return self._functions.output(self._state, _counts("r", r), measured)

    def _output(self, r: float, y: float) -> tuple[float, Any]:
        u, carried = self._fine_output(r, y)
        return self._whole(u), carried

    def _update(self, carried: Any, u_lim: float) -> None:
        super()._update(carried, _counts("u", u_lim))

    def _settle(self, y: float, u: float) -> None:
        super()._settle(_counts("y", y), _counts("u", u))
