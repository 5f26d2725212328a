"""The paper's block diagrams and circuit, drawn anew from its equations and captions."""

from numbers import Integral

import sympy as sp
from matplotlib.figure import Figure

from ...arguments import flag, instance, refusal, whole
from . import drawings
from .sheet import Sheet

__all__ = ["diagram", "diagram_law"]

_TITLES = {
    1: "ADRC in continuous time",
    2: "The state-space form",
    6: "The transfer-function form",
    7: "The dual-feedback form",
    8: "Error-based ADRC in continuous time",
    9: "The error-based state-space form",
    10: "The error-based transfer-function form",
    11: "The error-based dual-feedback form",
    12: "The dual-feedback form, delay by delay",
    13: "The buck converter in its voltage loop",
}
_PARTS = {12: ["ab", "cd"], 13: ["switch"]}


def diagram(number: int, parts: str = "") -> Figure:
    """Draw one of the paper's diagrams.

    The layout is the kit's own: each diagram is built from the paper's equations and captions.
    Thick lines carry vectors. An error-based loop marks in orange where it differs from its
    output-based twin.

    Parameters
    ----------
    number : int
        The figure's number in the paper. Output-based and error-based twins are 1 and 8
        (continuous time), 2 and 9 (state space), 6 and 10 (transfer function), and 7 and 11 (dual
        feedback). 12 is the dual-feedback form delay by delay, and 13 is the buck converter.
    parts : {"", "ab", "cd", "switch"}, optional
        For Fig. 12, "ab" is output-based and "cd" error-based, each for orders 1 and 2. For
        Fig. 13, "switch" is the circuit alone, with its switch closed and open. The default draws
        the whole figure.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure that pyplot does not know of. Nothing is displayed. Its methods ``laws()`` and
        ``circuit()`` read back what it shows.

    Examples
    --------
    >>> figure = diagram(12, parts="ab")
    >>> [text.get_text() for text in figure.axes[0].texts if "based" in text.get_text()]
    ['(a) output-based, first order', '(b) output-based, second order']
    """
    bad_number = refusal("number", f"one of {', '.join(map(str, _TITLES))}", number)
    if isinstance(number, bool) or not isinstance(number, Integral):
        raise TypeError(bad_number)
    if number not in _TITLES:
        raise ValueError(bad_number)
    choices = ["", *_PARTS.get(number, [])]
    if instance("parts", parts, str) not in choices:
        accepted = f"{' or '.join(map(repr, choices))} for Fig. {number}"
        raise ValueError(refusal("parts", accepted, parts))

    sheet = Sheet()
    if parts == "switch":
        drawings.switch_positions(sheet)
        return sheet.figure()
    if number in (1, 2, 8, 9):
        drawings.state_space(sheet, discrete=number in (2, 9), error_based=number in (8, 9))
    elif number in (6, 10):
        drawings.transfer_function(sheet, error_based=number == 10)
    elif number in (7, 11):
        drawings.dual_feedback(sheet, error_based=number == 11)
    elif number == 12:
        drawings.direct_forms(sheet, parts or "abcd")
    else:
        drawings.converter(sheet)
    return sheet.figure(f"Fig. {number}. {_TITLES[number]} (the kit's own drawing)")


def diagram_law(order: int, error_based: bool = False) -> sp.Expr:
    """Read the control law off the drawing of Fig. 12.

    The panel is laid out by the code that `diagram` uses. Each sum and block that it places gives
    one equation, with the signs and labels that the reader sees, and the equations are solved.

    Parameters
    ----------
    order : int
        From 1 to 4. The figure shows 1 and 2.
    error_based : bool
        Read (c) or (d) in place of (a) or (b).

    Returns
    -------
    sympy.Expr
        u in terms of ``r``, ``y``, ``u_lim``, ``z_inv``, the coefficients and ``k1_b0``.

    Examples
    --------
    >>> diagram_law(1).coeff(sp.Symbol("r"))
    k1_b0
    """
    sheet = Sheet()
    drawings.direct_form(sheet, whole("order", order, 1, 4), flag("error_based", error_based))
    return sheet.wiring.law()
