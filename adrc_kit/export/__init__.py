"""C or Python source from a controller. Here are the checks and the comment that both share."""

import re
import textwrap
import warnings
from collections.abc import Iterator
from string import Template
from typing import Any

from .. import arguments
from ..controllers.base import Controller
from ..controllers.int16 import fixed_point
from ..design.designs import warn_if_unstable
from ..forms.precision import RATE_TOLERANCE, PrecisionWarning, rate_warning, steady_state_warning
from ..limiter import Limiter, per_sample

_OPENING = Template("""\
$name: discrete-time ADRC, $form form, $basis-based, in $type.

  order = $order, b0 = $b0, w_cl = $w_cl rad/s, k_eso = $k_eso, dt = $dt s
  tuning = $tuning$delay
  limits: $limits

Call $step once every dt. Written by ADRC Kit. Symbols and equation numbers are those of
G. Herbst and R. Madonski, "Tuning and Implementation Variants of Discrete-Time ADRC" (preprint).\
""")

_MOST_COUNTS = 2  # that rounding may move the steady state in int16 without a warning

_OFFSET = (
    "Rounding errors scale with the size of y, not with that of r - y. If y sits far from zero, "
    "subtract its offset from both r and y, or export the error-based controller."
)

# C up to C23 and C++ up to C++26, without those that begin with an underscore.
_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t
    char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr
    constinit continue contract_assert decltype default delete do double dynamic_cast else enum
    explicit export extern false float for friend goto if inline int long mutable namespace new
    noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast
    struct switch template this thread_local throw true try typedef typeid typename typeof
    typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
"""


def exported_limiter(controller: Controller) -> Limiter:
    limiter = Limiter() if controller.limiter is None else controller.limiter
    if type(limiter) is not Limiter:
        accepted = "a Limiter or None, since a Python function cannot be exported"
        raise TypeError(arguments.refusal("the controller's limiter", accepted, limiter))
    return limiter


def cautions(controller: Controller, dtype: str) -> list[str]:
    """Warn the caller of `to_c` or `to_python` of each doubt, and return the warnings' texts."""
    design = controller.design
    instability = warn_if_unstable(design, stacklevel=3)
    if dtype == "int16":
        texts = list(_integer_warnings(controller))
    else:
        texts = [
            steady_state_warning(design, controller.form, controller.error_based, dtype),
            rate_warning(exported_limiter(controller), design.dt, dtype),
        ]
    for text in filter(None, texts):
        warnings.warn(text, PrecisionWarning, stacklevel=3)
    return [text for text in (instability, *texts) if text]


def _integer_warnings(controller: Controller) -> Iterator[str]:
    fixed = fixed_point(controller)
    dead_band = 0.5 / abs(fixed.coefficients["k_1"])  # the error that is worth half a count of u
    if (error := fixed.error + dead_band) > _MOST_COUNTS:
        remedy = "sample more slowly, lower k_eso, or use float"
        if dead_band > fixed.error:
            remedy = "one count of u is too coarse for this gain, so count u in finer steps"
        yield f"in int16, the steady state can be off by up to {error:.3g} counts of y; {remedy}"
    asked, limits = per_sample(controller.limiter, controller.dt), fixed.limits
    rates = [name for name in ("fall", "rise") if limits.get(name)]
    lost = max((1 - limits[name] / 2**fixed.output_bits / asked[name] for name in rates), default=0)
    if lost > RATE_TOLERANCE:
        yield f"in int16 the rate limit is {100 * lost:.2g} % too low; sample more slowly"


def opening(controller: Controller, name: str, dtype: str, step: str, cautions: list[str]) -> str:
    """Return the text of the comment that opens exported code."""
    design, limiter = controller.design, exported_limiter(controller)
    asked = {"low": limiter.low, "high": limiter.high, "rate": limiter.rate}
    listed = ", ".join(f"{key} = {value}" for key, value in asked.items() if value is not None)
    summary = _OPENING.substitute(
        vars(design),
        name=name,
        form=controller.form,
        basis="error" if controller.error_based else "output",
        type=dtype,
        step=step,
        limits=(listed or "none") + (" per second" if limiter.rate else ""),
        delay=f", known_delay = {design.known_delay} samples" if design.known_delay else "",
    )
    notes = [f"CAUTION: {text}." for text in cautions]
    if not controller.error_based and controller.form != "scaled":
        notes.insert(0, _OFFSET)
    return "\n\n".join([summary, *(textwrap.fill(note, 96) for note in notes)])


def identifier(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(arguments.refusal("name", "a C identifier, as a string", name))
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        accepted = "a C identifier: an ASCII letter, then letters, digits or underscores"
    elif name in _KEYWORDS.split():
        accepted = "a C identifier that is no keyword of C or C++"
    elif "__" in f"_{name}_":  # a trailing underscore would make name__step
        accepted = "a C identifier that is not reserved: no underscore at either end, none doubled"
    else:
        return str(name)
    raise ValueError(arguments.refusal("name", accepted, name))
