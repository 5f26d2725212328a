"""Each form's arithmetic, written once, in a module with the functions that `Form` lists."""

from .. import arguments
from . import dual_feedback, scaled, state_space, transfer_function
from .program import Form, Program, recorded

__all__ = ["record"]

FORMS: dict[str, Form] = {
    "state-space": state_space,
    "transfer-function": transfer_function,
    "dual-feedback": dual_feedback,
    "scaled": scaled,
}


def record(form: str, order: int, error_based: bool = False) -> Program:
    """Return the statements that a controller runs in Python and that `to_c` writes as C.

    Parameters
    ----------
    form : {"state-space", "transfer-function", "dual-feedback", "scaled"}
    order : int
    error_based : bool

    Returns
    -------
    Program
        It prints as its statements. ``coefficients`` and ``states`` are lists of names, and
        ``run(coefficients, state, r, y, u_lim)`` returns u and the next state. That takes a dict
        by name, then a list, of any numbers with +, - and *: SymPy's symbols too.

    Examples
    --------
    >>> print(record("dual-feedback", 1))
    v = s.s_1 - beta_0 * y
    u = k1_b0 * r + v
    s_1 = s.s_2 - alpha_1 * v - beta_1 * y + gamma_0 * u_lim
    s_2 = gamma_1 * u_lim - alpha_2 * v
    """
    form, order = arguments.one_of("form", form, FORMS), arguments.whole("order", order, 1)
    return recorded(FORMS[form], order, arguments.flag("error_based", error_based))
