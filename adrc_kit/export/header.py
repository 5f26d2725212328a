"""One C header from one controller: the checks, and the frame around a form's arithmetic."""

import math
import re
import textwrap
import zlib
from string import Template
from typing import Any

import numpy as np

from .. import arguments
from ..controllers.base import Controller
from ..design.number_types import TYPES, stored, stored_limits
from ..design.precision import warn_if_lost
from ..limiter import Limiter
from .forms import FORMS, Arithmetic, Lines
from .names import identifier

_OPENING = Template("""\
/* $name: discrete-time ADRC, $form form, $basis-based, in $type.
 *
 *   order = $order, b0 = $b0, w_cl = $w_cl rad/s, k_eso = $k_eso, dt = $dt s
 *   tuning = $tuning
 *   limits: $limits
 *
 * Call ${name}_step once every dt. Written by ADRC Kit. Symbols and equation numbers are those of
 * G. Herbst and R. Madonski, "Tuning and Implementation Variants of Discrete-Time ADRC" (preprint).
$caution */
""")

_BODY = Template("""\
/* All zero is at rest. */
typedef struct {
$members
    $type u_lim; /* the last output */
} ${name}_state;

/* Whether x is a number, and below the bound in size. */
static inline int ${name}_within($type x, $type bound)
{
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
    /* -ffast-math assumes that there is no NaN, so compare the bits without the sign. */
    volatile union { $type value; __UINT${bits}_TYPE__ bits; } a = {x}, b = {bound};
    return a.bits << 1 < b.bits << 1;
#else
    return -bound < x && x < bound;
#endif
}

/* Settle at an operating point, so that a step with r = y returns u.
 * An input that is not finite, or could make the state overflow, changes nothing. */
static inline void ${name}_reset(${name}_state *s, $type y, $type u)
{
$reset

    if (!${name}_within(y, $y_bound) || !${name}_within(u, $u_bound)) return;
$reset_overflow
$store
    s->u_lim = u;
}

/* Take one sample of set-point r and measurement y; return the limited signal u_lim.
 * An input that is not finite, or could make the state overflow, holds the last output. */
static inline $type ${name}_step(${name}_state *s, $type r, $type y)
{
$step

    if (!${name}_within(r, $y_bound) || !${name}_within(y, $y_bound)) return held;
$step_overflow
$store
    s->u_lim = u_lim;
    return u_lim;
}
""")

# In the order of `Limiter`: the rate first, so that the magnitude limits always hold.
_LIMITS = {
    "rise": "if (u_lim > s->u_lim + rise) u_lim = s->u_lim + rise;",
    "fall": "if (u_lim < s->u_lim + fall) u_lim = s->u_lim + fall;",
    "high": "if (u_lim > high) u_lim = high;",
    "low": "if (u_lim < low) u_lim = low;",
}


def to_c(controller: Controller, name: str = "adrc", dtype: str = "float") -> str:
    """Return a C99 header that computes what the controller does, limits included.

    It defines ``NAME_state``, ``NAME_reset(s, y, u)`` and ``NAME_step(s, r, y)``, includes
    nothing, and also compiles as C++. The controller's present state is not exported.

    Parameters
    ----------
    controller : StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC
        With a `Limiter` or none. Limits are rounded inwards.
    name : str
        The C identifier that begins every name in the header.
    dtype : {"float", "double"}
        The type of all signals, coefficients and arithmetic.

    Warns
    -----
    PrecisionWarning
        If this form cannot hold the design in `dtype`. The header then says so too.

    Examples
    --------
    >>> from adrc_kit import Design, DualFeedbackADRC
    >>> design = Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=20e-6)
    >>> print(to_c(DualFeedbackADRC(design), name="buck").splitlines()[0])
    /* buck: discrete-time ADRC, dual-feedback form, output-based, in float.
    """
    if not isinstance(controller, Controller):
        accepted = "a discrete-time StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC"
        raise TypeError(arguments.refusal("controller", accepted, controller))
    name, dtype = identifier(name), arguments.one_of("dtype", dtype, TYPES)
    limiter = Limiter() if controller.limiter is None else controller.limiter
    if type(limiter) is not Limiter:
        accepted = "a Limiter or None, since a Python function cannot be written as C"
        raise TypeError(arguments.refusal("the controller's limiter", accepted, limiter))

    design, form, error_based = controller.design, controller._form, controller.error_based
    limits = stored_limits(limiter._bounds, design.dt, dtype)
    body = _body(FORMS[form](design, error_based), limits, design.b0, name, dtype)
    caution = warn_if_lost(design, form, error_based, dtype, stacklevel=2)
    asked = {"low": limiter.low, "high": limiter.high, "rate": limiter.rate}
    listed = ", ".join(f"{key} = {value}" for key, value in asked.items() if value is not None)
    comment = textwrap.wrap(f"CAUTION: {caution}.", 96)
    opening = _OPENING.substitute(
        vars(design),
        name=name,
        form=form,
        basis="error" if error_based else "output",
        type=dtype,
        limits=(listed or "none") + (" per second" if limiter.rate else ""),
        caution=" *\n" + "".join(f" * {line}\n" for line in comment) if caution else "",
    )
    # With the checksum, two different controllers of one name clash; neither is silently skipped.
    guard = f"ADRC_{name}_{zlib.crc32(body.encode()):08X}_H"
    return f"{opening}#ifndef {guard}\n#define {guard}\n\n{body}\n#endif\n"


def _body(form: Arithmetic, limits: dict[str, Any], b0: float, name: str, dtype: str) -> str:
    states = [state for group in form.states.values() for state in group]
    held = "".join(
        f"s->u_lim {beyond} {limit} ? {limit} : "
        for limit, beyond in (("high", ">"), ("low", "<"))
        if limit in limits
    )
    limiter = [f"{dtype} u_lim = u;", *(line for key, line in _LIMITS.items() if key in limits)]
    if limits:
        per_sample = " fall and rise are per sample." * ("rise" in limits)
        limiter[:0] = [f"/* Limiter.{per_sample} */", _constants(limits, dtype)]
    step = [*form.output, *limiter, f"held = {held}s->u_lim", *form.update]
    used = _used(form.coefficients, step + form.reset)
    gain = max(abs(float(stored(key, c, dtype))) for group in used for key, c in group.items())

    def overflow(terms: list[str], result: str) -> str:
        largest = _literal(np.finfo(TYPES[dtype]).max, dtype)
        return _wrapped(f"if (!{name}_within({' + '.join(terms)}, {largest})) {result};")

    return _BODY.substitute(
        name=name,
        type=dtype,
        bits=np.finfo(TYPES[dtype]).bits,
        members="\n".join(
            f"    {dtype} {', '.join(group)}; /* {meaning} */"
            for meaning, group in form.states.items()
        ),
        reset=_statements(form.coefficients, form.reset, dtype),
        step=_statements(form.coefficients, step, dtype),
        y_bound=_literal(_input_bound(gain, dtype), dtype),
        u_bound=_literal(_input_bound(abs(b0), dtype), dtype),
        reset_overflow=overflow(states, "return"),
        step_overflow=overflow(["u", *states], "return held"),
        store="\n".join(f"    s->{state} = {state};" for state in states),
    )


def _input_bound(gain: float, dtype: str) -> float:
    """Return the size from which an input counts as faulty.

    A state that only just fits would overflow in every later sample, and hold the output for
    ever. So leave a factor of a million, or half the digits if there is less room than that.
    """
    room = max(1.0, float(np.finfo(TYPES[dtype]).max) / max(1.0, gain))
    bound = 10.0 ** math.floor(math.log10(max(room / 1e6, math.sqrt(room))))
    return min(bound, 1e150)  # where the Python controllers refuse


def _used(coefficients: list[dict[str, float]], lines: Lines) -> list[dict[str, float]]:
    words = {word for line in lines if line[0] != "/" for word in re.findall(r"\w+", line)}
    groups = ({key: c for key, c in group.items() if key in words} for group in coefficients)
    return [group for group in groups if group]


def _literal(value: Any, dtype: str) -> str:
    """Return the shortest decimal that a compiler reads back as the same number."""
    number = TYPES[dtype](value)
    plain = not number or 1e-4 <= abs(number) < 1e6
    write = np.format_float_positional if plain else np.format_float_scientific
    return f"{write(number, trim='0')}{'f' if dtype == 'float' else ''}"


def _constants(group: dict[str, float], dtype: str) -> str:
    return f"const {dtype} {', '.join(f'{k} = {_literal(v, dtype)}' for k, v in group.items())};"


def _statements(coefficients: list[dict[str, float]], lines: Lines, dtype: str) -> str:
    """Return the coefficients that the lines use, and then the lines, as C."""
    constants = [_constants(group, dtype) for group in _used(coefficients, lines)]
    text = "".join(f"{_wrapped(line)}\n" for line in constants) + "\n"
    for line in lines:
        if line.startswith("/*"):
            text = f"{text.rstrip()}\n\n    {line}\n"
        else:
            text += _wrapped(line if line.endswith(";") else f"const {dtype} {line};") + "\n"
    return text.strip("\n")


def _wrapped(statement: str) -> str:
    """Indent a statement, and break it only after a comma or before a term."""
    lines = ["   "]
    for piece in re.split(r"(?<=,) | (?=[+-] )", statement):
        if len(lines[-1]) + len(piece) >= 100 and lines[-1].strip():
            lines.append("       ")
        lines[-1] += f" {piece}"
    return "\n".join(lines)
