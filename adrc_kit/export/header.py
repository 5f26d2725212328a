"""A controller as a C header: guards, limits and the known delay around a form."""

import re
import zlib
from string import Template
from typing import Any

import numpy as np

from .. import arguments
from ..controllers.base import Controller, discrete, program_of
from ..controllers.int16 import FixedPoint, fixed_point, rescaled
from ..design.designs import Design
from ..forms.precision import TYPES, Rounded
from ..forms.program import Line, Program, Term
from ..limiter import Limiter, magnitudes, statements
from . import cautions, exported_limiter, identifier, opening

DTYPES = (*TYPES, "int16")

_BODY = Template("""\
/* All zero is at rest. */
typedef struct {
$members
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
$reset_end
}

/* Take one sample of set-point r and measurement y; return the limited signal u_lim.
 * An input that is not finite, or could make the state overflow, holds the last output. */
static inline $type ${name}_step(${name}_state *s, $type r, $type y)
{
$step

    if (!${name}_within(r, $y_bound) || !${name}_within(y, $y_bound)) return held;
$step_end
    return u_lim;
}

/* The same sample in two halves, for an actuator that sets its own limits. This one returns the
 * unlimited signal. After a faulty input it returns the last output and changes nothing. */
static inline $type ${name}_output(${name}_state *s, $type r, $type y)
{
$output

    if (!${name}_within(r, $y_bound) || !${name}_within(y, $y_bound)) return held;
$output_end
    return u;
}

/* Finish the sample with the signal that was really applied. A faulty one changes nothing, and
 * neither does a call for which ${name}_output has left no sample. */
static inline void ${name}_update(${name}_state *s, $type u_lim)
{
$update

    if (!s->begun || !${name}_within(u_lim, $u_bound)) return;
$update_end
}
""")

_DOUBLE = Template("""\
#if defined(__DBL_MANT_DIG__) && __DBL_MANT_DIG__ < 53
#error "double has only 32 bits on this chip: export $name in float, and heed its warnings"
#else
enum { ${name}_needs_a_double_wider_than_float = 1 / (sizeof(double) > sizeof(float) ? 1 : 0) };
#endif

""")

_INTEGER_BODY = Template("""\
#include <stdint.h>

typedef char ${name}_needs_a_shift_that_keeps_the_sign[(-2 >> 1) == -1 ? 1 : -1];

/* All zero is at rest. The binary points leave room for any sequence of inputs. */
typedef struct {
$members
} ${name}_state;

#ifdef __GNUC__
#define ${name}_INLINE static inline __attribute__((always_inline))
#else
#define ${name}_INLINE static inline
#endif

/* x * mantissa / 65536, rounded, from two 16-bit multiplications. */
${name}_INLINE int32_t ${name}_times(int32_t x, uint16_t mantissa)
{
    const int32_t upper = (int32_t)(int16_t)(x >> 16) * (int32_t)mantissa;
    const uint32_t lower = (uint32_t)(uint16_t)x * mantissa;
    return upper + (int32_t)((lower + 0x8000u) >> 16);
}

/* x / 2^bits, rounded. */
${name}_INLINE int32_t ${name}_shift(int32_t x, int bits)
{
    return ((x >> (bits - 1)) + 1) >> 1;
}

${name}_INLINE int32_t ${name}_clip(int32_t x, int32_t low, int32_t high)
{
    return x < low ? low : x > high ? high : x;
}

/* Settle at an operating point, so that a step with r = y returns u. */
static inline void ${name}_reset(${name}_state *s, int16_t y, int16_t u)
{
$reset
}

/* Take one sample of set-point r and measurement y; return the limited signal. */
static inline int16_t ${name}_step(${name}_state *s, int16_t r, int16_t y)
{
$step
    return applied;
}

/* The same sample in two halves, for an actuator that sets its own limits. This one returns the
 * signal with no limit but that of 16 bits. */
static inline int16_t ${name}_output(${name}_state *s, int16_t r, int16_t y)
{
$output
}

/* Finish the sample with the signal that was really applied. A call for which ${name}_output has
 * left no sample changes nothing. */
static inline void ${name}_update(${name}_state *s, int16_t applied)
{
    if (!s->begun) return;
$update
}
""")


def to_c(controller: Controller, name: str = "adrc", dtype: str = "float") -> str:
    """Return a C99 header that computes what the controller does, limits included.

    It defines ``NAME_state``, ``NAME_reset(s, y, u)`` and ``NAME_step(s, r, y)``, and that step
    in two halves, ``NAME_output(s, r, y)`` and ``NAME_update(s, u)``. It needs no library, and
    also compiles as C++. The controller's present state is not exported.

    Parameters
    ----------
    controller : a discrete-time controller of the kit
        With a `Limiter` or none. Limits are rounded inwards.
    name : str
        The C identifier that begins every name in the header.
    dtype : {"float", "double", "int16"}
        The type of all signals, coefficients and arithmetic. For int16 the controller must be a
        `ScaledADRC` with both magnitude limits, designed in counts of the sensor and the actuator;
        the code then computes in 32-bit integers, and no input can make it overflow.

    Warns
    -----
    PrecisionWarning
        If `dtype` cannot hold the design in this form, or the rate limit.
    RuntimeWarning
        If the design is unstable on the ideal plant. The header repeats each warning.

    Examples
    --------
    >>> from adrc_kit import Design, DualFeedbackADRC
    >>> design = Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=20e-6)
    >>> print(to_c(DualFeedbackADRC(design), name="buck").splitlines()[0])
    /* buck: discrete-time ADRC, dual-feedback form, output-based, in float.
    """
    design, program = discrete(controller).design, program_of(controller)
    name, dtype = identifier(name), arguments.one_of("dtype", dtype, DTYPES)
    limiter = exported_limiter(controller)
    if dtype == "int16":
        body = _integer_functions(fixed_point(controller), design.known_delay, name)
    else:
        body = _float_functions(program, design, limiter, name, dtype)
    if dtype == "double":
        body = _DOUBLE.substitute(name=name) + body
    notes = cautions(controller, dtype)
    first, *others = opening(controller, name, dtype, f"{name}_step", notes).splitlines()
    comment = "\n".join([f"/* {first}", *(f" * {line}".rstrip() for line in others), " */"])
    # With the checksum, two different controllers of one name clash; neither is silently skipped.
    guard = f"ADRC_{name}_{zlib.crc32(body.encode()):08X}_H"
    return f"{comment}\n#ifndef {guard}\n#define {guard}\n\n{body}\n#endif\n"


class _Pieces:
    """The statements that headers of all types share.

    `number` is the C type of the arithmetic, `signal` that of inputs and outputs, and `applied`
    the variable that holds the signal for the observer.
    """

    def __init__(
        self, program: Program, delay: int, number: str, signal: str, applied: str
    ) -> None:
        kept = ", ".join(f"kept_{name}" for name in program.carried)
        self.members = []
        for meaning, names in program.groups.items():
            self.members.append(f"{number} {', '.join(names)}; /* {meaning} */")
        self.members += [
            f"{number} u_lim; /* the last output */",
            "int begun; /* whether a sample waits for its update */",
            f"{number} {kept};",
        ]
        self.keep = [*(f"s->kept_{name} = {name};" for name in program.carried), "s->begun = 1;"]
        self.fetch = f"const {number} {', '.join(f'{x} = s->kept_{x}' for x in program.carried)};"
        self.store = [*(f"s->{state} = {state};" for state in program.own_states), "s->begun = 0;"]
        self.settle = _assignments(program.settle, number)
        self.output = _assignments(program.output, number)
        observed = "u_late" if delay else applied
        self.update = [x.replace("u_lim", observed) for x in _assignments(program.update, number)]
        self.fill_ring, self.turn_ring = [], []
        if delay:
            self.members.append(f"{signal} late[{delay}]; /* the outputs under way, in a ring */")
            self.members.append("int oldest;")
            self.update[:0] = [
                "/* The known delay: the observer is told what reaches the plant now. */",
                f"const {number} u_late = s->late[s->oldest];",
            ]
            self.fill_ring = [
                f"for (int i = 0; i < {delay}; i++) s->late[i] = u;",
                "s->oldest = 0;",
            ]
            self.turn_ring = [
                f"s->late[s->oldest] = {applied};",
                f"if (++s->oldest == {delay}) s->oldest = 0;",
            ]


def _limiter(limits: dict[str, Any], number: str) -> list[str]:
    clamps = statements(limits, "if (u_lim {beyond} {bound}) u_lim = {bound};")
    lines = [f"{number} u_lim = u;", *clamps]
    if not limits:
        return lines
    rates = "" if limits.keys() == magnitudes(limits).keys() else " fall and rise are per sample."
    return [f"/* Limiter.{rates} */", _constants(limits, number), *lines]


def _float_functions(
    program: Program, design: Design, limiter: Limiter, name: str, dtype: str
) -> str:
    """Return all of a floating-point header that is inside its include guard."""
    rounded, states = Rounded(program, design, limiter, dtype), program.own_states
    c = _Pieces(program, design.known_delay, dtype, dtype, "u_lim")

    def guard(terms: list[str], result: str) -> str:
        largest = _literal(np.finfo(TYPES[dtype]).max, dtype)
        return f"if (!{name}_within({' + '.join(terms)}, {largest})) {result};"

    outer = magnitudes(rounded.limits)
    clamps = statements(outer, "s.u_lim {beyond} {bound} ? {bound} : ")
    held = f"const {dtype} held = {''.join(clamps)}s->u_lim;"
    finish = [*c.store, "s->u_lim = u_lim;", *c.turn_ring]
    blocks = {
        "reset": c.settle,
        "reset_end": [guard(states, "return"), *c.store, "s->u_lim = u;", *c.fill_ring],
        "step": [*c.output, *_limiter(rounded.limits, dtype), held, *c.update],
        "step_end": [guard(["u", *states], "return held"), *finish],
        "output": [*c.output, _constants(outer, dtype), held] if outer else [*c.output, held],
        "output_end": [guard(["u"], "return held"), *c.keep],
        "update": [c.fetch, *c.update],
        "update_end": [guard(states, "return"), *finish],
    }
    groups = program.form.coefficients(design)
    return _BODY.substitute(
        {key: _block(groups, lines, dtype) for key, lines in blocks.items()},
        name=name,
        type=dtype,
        bits=np.finfo(TYPES[dtype]).bits,
        members="\n".join(map(_wrapped, c.members)),
        y_bound=_literal(rounded.y_bound, dtype),
        u_bound=_literal(rounded.u_bound, dtype),
    )


def _integer_functions(fixed: FixedPoint, delay: int, name: str) -> str:
    """Return all of an int16 header that is inside its include guard."""
    bits = fixed.output_bits
    c = _Pieces(fixed.program, delay, "int32_t", "int16_t", "applied")

    def widened(lines: list[str], inputs: str) -> list[str]:
        """Cast the inputs to 32 bits, since int may have only 16."""
        return [x if x[0] == "/" else re.sub(rf"\b({inputs})\b", r"(int32_t)\1", x) for x in lines]

    def whole(variable: str) -> str:
        return f"(int16_t){rescaled(Term(variable), bits, 0).text}"

    def remember(variable: str) -> str:
        return f"s->u_lim = {rescaled(Term(f'(int32_t){variable}'), 0, bits).text};"

    output = widened(c.output, "r|y")
    update = [*widened(c.update, "applied"), *c.store, *c.turn_ring]
    limit = [*_limiter(fixed.limits, "int32_t"), f"const int16_t applied = {whole('u_lim')};"]
    unused = [] if "y" in fixed.program.carried else ["(void)y;"]
    blocks = {
        "reset": [*unused, *widened(c.settle, "y|u"), *c.store, remember("u"), *c.fill_ring],
        "step": [*output, *limit, *update, "s->u_lim = u_lim;"],
        "output": [*output, *c.keep, f"return {whole('u')};"],
        "update": [c.fetch, *update, remember("applied")],
    }
    points = ", ".join(
        f"{state} {count}" for state, count in (fixed.bits | {"u_lim": bits}).items()
    )
    members = "\n".join(map(_wrapped, [f"/* Fractional bits: {points}. */", *c.members]))
    for key, lines in blocks.items():
        blocks[key] = [re.sub(r"\b(times|shift|clip)\(", rf"{name}_\1(", line) for line in lines]
    texts = {key: _block([], lines, "int32_t") for key, lines in blocks.items()}
    return _INTEGER_BODY.substitute(texts, name=name, members=members)


def _literal(value: Any, dtype: str) -> str:
    """Return the shortest decimal that a compiler reads back as the same number."""
    if dtype not in TYPES:
        return str(value)
    number = TYPES[dtype](value)
    plain = not number or 1e-4 <= abs(number) < 1e6
    write = np.format_float_positional if plain else np.format_float_scientific
    return f"{write(number, trim='0')}{'f' if dtype == 'float' else ''}"


def _constants(group: dict[str, Any], dtype: str) -> str:
    return f"const {dtype} {', '.join(f'{k} = {_literal(v, dtype)}' for k, v in group.items())};"


def _assignments(lines: list[Line], dtype: str) -> list[str]:
    code = []
    for name, expression, remark in lines:
        if remark:
            code.append(f"/* {remark} */")
        code.append(f"const {dtype} {name} = {expression};")
    return code


def _block(coefficients: list[dict[str, Any]], lines: list[str], dtype: str) -> str:
    """Return the coefficients that the statements use, and then the statements, indented."""
    words = {word for line in lines if line[0] != "/" for word in re.findall(r"\w+", line)}
    used = [{key: c for key, c in group.items() if key in words} for group in coefficients]
    text = "".join(f"{_wrapped(_constants(group, dtype))}\n" for group in used if group) + "\n"
    for line in lines:
        if line[0] == "/":  # a comment begins a paragraph
            text = f"{text.rstrip()}\n\n    {line}\n"
        else:
            text += _wrapped(line.replace("s.", "s->")) + "\n"
    return text.strip("\n")


def _wrapped(statement: str) -> str:
    """Indent a statement, and break it only after a comma or before a term."""
    lines = ["   "]
    for piece in re.split(r"(?<=,) | (?=[+-] )", statement):
        if len(lines[-1]) + len(piece) >= 100 and lines[-1].strip():
            lines.append("       ")
        lines[-1] += f" {piece}"
    return "\n".join(lines)
