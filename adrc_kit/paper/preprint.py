"""All that the preprint prints, slips included, and `printed`, which looks it up by ledger id.

Equations and tables are transcribed as LaTeX and read from it, so what is shown is what is checked.
"""

import copy
import math
from collections import deque
from functools import cache
from typing import Any

import sympy as sp

from .. import arguments
from . import notation, symbols
from .facts import Fact, same
from .symbols import T, b0, gains, lam, observer_gains, z, z_eso

# Equations (1) to (43), and Tables 1 to 4

# Shorthand for the LaTeX below.
_MACROS = {
    r"\K": r"\begin{pmatrix} k^\mathrm{T} & 1 \end{pmatrix}",
    r"\Resolvent": r"\left( I - z^{-1} A_\ESO \right)^{-1}",
    r"\ESO": r"\mathrm{ESO}",
    r"\CL": r"\mathrm{CL}",
    r"\VP": r"\mathrm{VP}",
    r"\Tr": r"^\mathrm{T}",
    r"\ulim": r"u_\mathrm{lim}",
    r"\must": r"\stackrel{!}{=}",
    r"\wT": r"\omega_\mathrm{CL} T",
    r"\zc": r"z_\mathrm{CL}",
    r"\ze": r"z_\mathrm{ESO}",
    r"\Sum": r"\sum\nolimits",
}


def _expanded(latex: str) -> str:
    for macro, text in _MACROS.items():
        latex = latex.replace(macro, text)
    return latex


_NUMBERED = {
    1: r"u(t) = \frac{1}{b_0} \left( k_1 r(t) - \K \hat{x}(t) \right)",
    2: r"\dot{\hat{x}}(t) = A \hat{x}(t) + b \ulim(t) + l \left( y(t) - c\Tr \hat{x}(t) \right)",
    3: r"\dot{x}_\VP(t) = A_\VP x_\VP(t) + b_\VP u_0(t), \quad y(t) = c_\VP\Tr x_\VP(t)",
    4: r"(\lambda + \omega_\CL)^n \must \det\left( \lambda I - (A_\VP - b_\VP k\Tr) \right)"
    r" = \lambda^n + k_n \lambda^{n-1} + \ldots + k_2 \lambda + k_1",
    5: r"k_i = \frac{n!}{(n-i+1)! \cdot (i-1)!} \omega_\CL^{n-i+1}, \quad i = 1, \ldots, n",
    6: r"(\lambda + k_\ESO \omega_\CL)^{n+1} \must \det\left( \lambda I - (A - l c\Tr) \right)"
    r" = \lambda^{n+1} + l_1 \lambda^n + \ldots + l_n \lambda + l_{n+1}",
    7: r"l_i = \frac{(n+1)!}{(n-i+1)! \cdot i!} (k_\ESO \omega_\CL)^i, \quad i = 1, \ldots, n+1",
    8: r"u(k) = \frac{1}{b_0} \left( k_1 r(k) - \K \hat{x}(k) \right)",
    9: r"\hat{x}(k) = A_\ESO \hat{x}(k-1) + b_\ESO \ulim(k-1) + l y(k), \quad"
    r" A_\ESO = A_\mathrm{d} - l c_\mathrm{d}\Tr A_\mathrm{d}, \quad"
    r" b_\ESO = b_\mathrm{d} - l c_\mathrm{d}\Tr b_\mathrm{d}",
    10: r"\det(z I - A_\ESO) \must (z - z_\ESO)^{n+1}, \quad z_\ESO = \mathrm{e}^{-k_\ESO \wT}",
    11: r"\hat{x}_\VP(k+1) = A_\mathrm{VP,d} \hat{x}_\VP(k) + b_\mathrm{VP,d} u(k), \quad"
    r" y_\VP(k) = c_\mathrm{VP,d}\Tr \hat{x}_\VP(k)",
    12: r"z_\CL = \mathrm{e}^{-\wT}",
    13: r"\det\left( z I - (A_\mathrm{VP,d} - b_\mathrm{VP,d} k\Tr) \right) \must (z - z_\CL)^n",
    14: r"k_1 = \frac{1 - z_\CL}{T}",
    15: r"k_1 = \frac{(1 - z_\CL)^2}{T^2}, \quad k_2 = \frac{4 - (1 + z_\CL)^2}{2 T}",
    16: r"z_\CL \approx 1 - \wT",
    17: r"k_1 = \frac{1 - z_\CL}{T} \approx \omega_\CL",
    18: r"k_1 \approx \omega_\CL^2, \quad"
    r" k_2 \approx \omega_\CL \left( 2 - \frac{\wT}{2} \right) \approx 2 \omega_\CL",
    19: r"\frac{k_1^\mathrm{CT}}{k_1^\mathrm{DT}} = \frac{\wT}{1 - \mathrm{e}^{-\wT}}",
    20: r"\frac{k_1^\mathrm{CT}}{k_1^\mathrm{DT}} = \frac{(\wT)^2}{(1 - \mathrm{e}^{-\wT})^2},"
    r" \quad"
    r" \frac{k_2^\mathrm{CT}}{k_2^\mathrm{DT}} = \frac{4 \wT}{4 - (1 + \mathrm{e}^{-\wT})^2}",
    21: r"u(z) = \frac{1}{b_0} \left( k_1 r(z) - \K \hat{x}(z) \right)",
    22: r"\hat{x}(z) = z^{-1} A_\ESO \hat{x}(z) + z^{-1} b_\ESO \ulim(z) + l y(z)",
    23: r"\hat{x}(z) = \Phi_\ESO \left( z^{-1} \frac{k_1}{b_0} b_\ESO r(z) + l y(z) \right)",
    24: r"\Phi_\ESO = \left( I - z^{-1} \left( A_\ESO - \frac{1}{b_0} b_\ESO \K \right)"
    r" \right)^{-1}",
    25: r"u(z) = \frac{k_1}{b_0} \left( 1 - z^{-1} \K \Phi_\ESO \frac{1}{b_0} b_\ESO \right) r(z)"
    r" - \left( \frac{1}{b_0} \K \Phi_\ESO l \right) y(z)",
    26: r"u(z) = C_\mathrm{FB}(z) \left( C_\mathrm{PF}(z) r(z) - y(z) \right)",
    27: r"C_\mathrm{FB}(z) = \frac{1}{b_0} \K \Phi_\ESO l",
    28: r"C_\mathrm{PF}(z) = \frac{\frac{k_1}{b_0} \left( 1 - z^{-1} \K \Phi_\ESO \frac{1}{b_0}"
    r" b_\ESO \right)}{\frac{1}{b_0} \K \Phi_\ESO l}",
    29: r"C_\mathrm{FB}(z) = \frac{\Sum_{i=0}^n \beta_i z^{-i}}{1 + \Sum_{i=1}^n \alpha_i z^{-i}}"
    r" \cdot \frac{1}{1 - z^{-1}}",
    30: r"C_\mathrm{PF}(z) = \frac{\frac{1}{\beta_0} \Sum_{i=0}^{n+1} \gamma_i z^{-i}}"
    r"{1 + \frac{1}{\beta_0} \Sum_{i=1}^n \beta_i z^{-i}}",
    31: r"\begin{aligned} u(z) &= \frac{1}{b_0} \left( k_1 r(z) - \K \Resolvent"
    r" \left( z^{-1} b_\ESO \ulim(z) + l y(z) \right) \right)"
    r" \\ &= \frac{k_1}{b_0} r(z) - C_\mathrm{FBy}(z) y(z) + C_\mathrm{FBu}(z) \ulim(z)"
    r" \end{aligned}",
    32: r"C_\mathrm{FBy}(z) = \frac{1}{b_0} \K \Resolvent l"
    r" = \frac{\Sum_{i=0}^n \beta_i z^{-i}}{1 + \Sum_{i=1}^{n+1} \alpha_i z^{-i}}",
    33: r"C_\mathrm{FBu}(z) = -\frac{z^{-1}}{b_0} \K \Resolvent b_\ESO"
    r" = z^{-1} \frac{\Sum_{i=0}^n \gamma_i z^{-i}}{1 + \Sum_{i=1}^{n+1} \alpha_i z^{-i}}",
    34: r"u(t) = \frac{1}{b_0} \K \hat{x}(t)",
    35: r"\dot{\hat{x}}(t) = A \hat{x}(t) - b \ulim(t) + l \left( e(t) - c\Tr \hat{x}(t) \right)",
    36: r"u(k) = \frac{1}{b_0} \K \hat{x}(k)",
    37: r"\hat{x}(k) = A_\ESO \hat{x}(k-1) - b_\ESO \ulim(k-1) + l e(k)",
    38: r"u(z) = \frac{1}{b_0} \K \hat{x}(z)",
    39: r"\hat{x}(z) = z^{-1} A_\ESO \hat{x}(z) - z^{-1} b_\ESO u(z) + l e(z)",
    40: r"u(z) = \frac{1}{b_0} \K \Phi_\ESO l \cdot e(z) = C_\mathrm{FB}(z) e(z)",
    41: r"u(z) = \frac{1}{b_0} \K \Resolvent \left( -z^{-1} b_\ESO \ulim(z) + l e(z) \right)",
    42: r"u(z) = C_\mathrm{FBy}(z) e(z) + C_\mathrm{FBu}(z) \ulim(z)",
    43: r"u(z) = \frac{z^{-1} \left( \Sum_{i=0}^n \beta_i z^{-i} \right) \ulim(z)"
    r" + \left( \Sum_{i=0}^n \gamma_i z^{-i} \right) e(z)}"
    r"{1 + \Sum_{i=1}^{n+1} \alpha_i z^{-i}}",
}
EQUATIONS = {f"eq-{number}": _expanded(latex) for number, latex in _NUMBERED.items()}

# Equations that repeat an earlier one in other variables, so that there is nothing to derive.
RESTATED = {"eq-8": "eq-1", "eq-21": "eq-8", "eq-36": "eq-34", "eq-38": "eq-36"}
# Written with dots, these two can be read at just the order for which the dots stand for nothing.
READABLE_AT = {"eq-4": 3, "eq-6": 2}

# A derivation is compared with the right sides. What must stand on the left is listed here.
_LEFT_SIDES = {
    "u": (1, 8, 21, 25, 26, 31, 34, 36, 38, 40, 41, 42, 43),
    "dotxhat": (2, 35),
    "dotx_VP y": (3,),
    "k[i] i": (5,),
    "l[i] i": (7,),
    "xhat A_ESO b_ESO": (9,),
    "z_eso": (10,),
    "xhat_VP_next y_VP": (11,),
    "z_cl": (12, 16),
    "k_1": (14, 17),
    "k_1 k_2": (15, 18),
    "k_1CT/k_1DT": (19,),
    "k_1CT/k_1DT k_2CT/k_2DT": (20,),
    "xhat": (22, 23, 37, 39),
    "Phi_ESO": (24,),
    "C_FB": (27, 29),
    "C_PF": (28, 30),
    "C_FBy": (32,),
    "C_FBu": (33,),
}
_LEFT = {f"eq-{number}": names for names, numbers in _LEFT_SIDES.items() for number in numbers}

# Entries that the preprint repeats are transcribed twice.
_ENTRIES = {
    1: {
        "alpha_1": r"-\zc \ze^2",
        "beta_0": r"\frac{1}{b_0 T} \left[ \zc \ze^2 - 2 \ze - \zc + 2 \right]",
        "beta_1": r"\frac{1}{b_0 T} \left[ 2 \zc \ze - 2 \zc \ze^2 + \ze^2 - 1 \right]",
        "gamma_0": r"\frac{1 - \zc}{b_0 T}",
        "gamma_1": r"\frac{-2 \ze (1 - \zc)}{b_0 T}",
        "gamma_2": r"\frac{\ze^2 (1 - \zc)}{b_0 T}",
    },
    2: {
        "alpha_1": r"-\frac{1}{8} (1 + \zc)^2 (1 + \ze)^3 + \zc^2 \ze^3 + 1",
        "alpha_2": r"\zc^2 \ze^3",
        "beta_0": r"\frac{1}{b_0 T^2} \left[ \frac{1}{4} (1 + \zc)^2 (1 + \ze)^3"
        r" - 2 (\zc^2 \ze^3 + 2 \zc + 3 \ze - 2) \right]",
        "beta_1": r"\frac{1}{b_0 T^2} \left[ -(1 + \zc)^2 (1 + \ze)^3 + 2 (1 + \zc)^2"
        r" + 6 (\zc^2 \ze^3 + 2 \zc \ze + \ze^2 + \ze - 1) \right]",
        "beta_2": r"\frac{1}{b_0 T^2} \left[ -\frac{1}{4} (1 + \zc)^2 (1 + \ze)^3"
        r" + 2 (-2 \zc^2 \ze^3 + 3 \zc^2 \ze^2 + 2 \zc \ze^3 + 1) \right]",
        "gamma_0": r"\frac{(1 - \zc)^2}{b_0 T^2}",
        "gamma_1": r"\frac{-3 \ze (1 - \zc)^2}{b_0 T^2}",
        "gamma_2": r"\frac{3 \ze^2 (1 - \zc)^2}{b_0 T^2}",
        "gamma_3": r"\frac{-\ze^3 (1 - \zc)^2}{b_0 T^2}",
    },
    3: {
        "alpha_1": r"-2 \ze",
        "alpha_2": r"\ze^2",
        "beta_0": r"\frac{1}{b_0 T} \left[ \zc \ze^2 - 2 \ze - \zc + 2 \right]",
        "beta_1": r"\frac{1}{b_0 T} \left[ 2 \zc \ze - 2 \zc \ze^2 + \ze^2 - 1 \right]",
        "gamma_0": r"\zc \ze^2 - 2 \ze + 1",
        "gamma_1": r"\ze^2 - \zc \ze^2",
        "k1_b0": r"\frac{1 - \zc}{b_0 T}",
    },
    4: {
        "alpha_1": r"-3 \ze",
        "alpha_2": r"3 \ze^2",
        "alpha_3": r"-\ze^3",
        "beta_0": r"\frac{1}{b_0 T^2} \left[ \frac{1}{4} (1 + \zc)^2 (1 + \ze)^3"
        r" - 2 (\zc^2 \ze^3 + 2 \zc + 3 \ze - 2) \right]",
        "beta_1": r"\frac{1}{b_0 T^2} \left[ -(1 + \zc)^2 (1 + \ze)^3 + 2 (1 + \zc)^2"
        r" + 6 (\zc^2 \ze^3 + 2 \zc \ze + \ze^2 + \ze - 1) \right]",
        "beta_2": r"\frac{1}{b_0 T^2} \left[ -\frac{1}{4} (1 + \zc)^2 (1 + \ze)^3"
        r" + 2 (-2 \zc^2 \ze^3 + 3 \zc^2 \ze^2 + 2 \zc \ze^3 + 1) \right]",
        "gamma_0": r"\frac{1}{8} (1 + \zc)^2 (1 + \ze)^3 - \ze (\zc^2 \ze^2 + 3)",
        "gamma_1": r"-\frac{1}{8} (1 + \zc)^2 (1 + \ze)^3 + 3 \ze^2 + 1",
        "gamma_2": r"\ze^3 (\zc^2 - 1)",
        "k1_b0": r"\frac{(1 - \zc)^2}{b_0 T^2}",
    },
}
TABLES = {
    number: {name: _expanded(latex) for name, latex in entries.items()}
    for number, entries in _ENTRIES.items()
}

# Formulas in the running text, which have no number. They are given for n = 1 and n = 2.

_k_1, _k_2 = gains(2)
_L_1 = [1 - z_eso**2, (1 - z_eso) ** 2 / T]
_L_2 = [1 - z_eso**3, 3 / (2 * T) * (1 - z_eso) ** 2 * (1 + z_eso), (1 - z_eso) ** 3 / T**2]
_P_1 = z + (T * _k_1 - 1)
_P_2 = z**2 + (_k_1 * T**2 / 2 + _k_2 * T - 2) * z + (_k_1 * T**2 / 2 - _k_2 * T + 1)
_A, _B, _P = r"A_\mathrm{VP,d}", r"b_\mathrm{VP,d}", r"\text{polynomial}"
CLAIMS: dict[str, dict[int, dict[str, Any]]] = {  # by order, and then by the left side's LaTeX
    "claim/observer-gains": {1: {"l": sp.Matrix(_L_1)}, 2: {"l": sp.Matrix(_L_2)}},
    "claim/design-polynomials": {
        1: {_A: sp.Matrix([1]), _B: sp.Matrix([T]), _P: _P_1},
        2: {_A: sp.Matrix([[1, T], [0, 1]]), _B: sp.Matrix([T**2 / 2, T]), _P: _P_2},
    },
}


# The matrices that stand beside (2), (3), (9) and (11)


def observer_model(n: int) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """Return A, b and c of (2), as printed."""
    a = sp.zeros(n, 1).row_join(sp.eye(n)).col_join(sp.zeros(1, n + 1))
    return a, sp.Matrix([0] * (n - 1) + [b0, 0]), sp.Matrix([1] + [0] * n)


def virtual_plant(n: int) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """Return A_VP, b_VP and c_VP of (3), as printed."""
    a = sp.zeros(n - 1, 1).row_join(sp.eye(n - 1)).col_join(sp.zeros(1, n))
    return a, sp.Matrix([0] * (n - 1) + [1]), sp.Matrix([1] + [0] * (n - 1))


def held(a: sp.Matrix, b: sp.Matrix) -> tuple[sp.Matrix, sp.Matrix]:
    """Sum the printed series for the zero-order hold. For a chain of integrators they end."""
    terms = range(1, a.rows + 1)
    a_d = sum((a**i * T**i / sp.factorial(i) for i in terms), sp.eye(a.rows))
    return a_d, sum((a ** (i - 1) * T**i / sp.factorial(i) for i in terms), 0 * a) * b


def observer_matrices(n: int) -> tuple[sp.Matrix, sp.Matrix]:
    """Return A_ESO and b_ESO of (9), as printed, with the gains l left as symbols."""
    _, a_eso, b_eso = notation.right_sides(EQUATIONS["eq-9"])
    return _written_out(a_eso, n), _written_out(b_eso, n)


@cache
def matrices(n: int) -> dict[str, sp.Matrix]:
    """Return the matrices and vectors of order n, by the names that `notation` reads."""
    a, b, c = observer_model(n)
    a_vp, b_vp, c_vp = virtual_plant(n)
    named = {
        ("A", "b", "cT", "c_dT"): (a, b, c.T, c.T),
        ("A_VP", "b_VP", "c_VPT", "c_VPdT"): (a_vp, b_vp, c_vp.T, c_vp.T),
        ("A_d", "b_d"): held(a, b),
        ("A_VPd", "b_VPd"): held(a_vp, b_vp),
        ("K", "kT", "l"): (sp.Matrix([[*gains(n), 1]]), gains(n).T, observer_gains(n)),
        ("x_VP", "xhat_VP"): (symbols.state(n), symbols.state(n)),
        ("xhat", "xhat_previous"): (symbols.estimate(n), symbols.previous_estimate(n)),
    }
    return dict(pair for names, values in named.items() for pair in zip(names, values, strict=True))


# From the LaTeX to SymPy


def _definitions() -> dict[sp.Symbol, sp.Expr]:
    """Return what A_ESO, b_ESO, Φ_ESO, C_FB, C_FBy and C_FBu stand for."""
    defining = list(notation.statements(EQUATIONS["eq-9"])[1:])
    for id in "eq-24", "eq-27", "eq-32", "eq-33":
        defining += notation.statements(EQUATIONS[id])
    named: dict[sp.Symbol, sp.Expr] = {}
    for name, value, *_ in defining:
        named[name] = value.xreplace(named)
    return named


def _written_out(side: sp.Expr, n: int) -> Any:
    return notation.evaluate(side.xreplace(_definitions()), matrices(n) | {"n": sp.Integer(n)})


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _equation(id: str, n: Any) -> Any:
    """Return what an equation states for order n: as a rule, its right sides."""
    statements, sides = notation.statements(EQUATIONS[id]), notation.right_sides(EQUATIONS[id])
    if isinstance(n, sp.Symbol):
        return _one_or_all([side.subs(notation.n, n) for side in sides])
    if any(side.has(notation.n) or not side.is_commutative for side in sides):
        n = arguments.whole("n", n, 1)
        sides = [_written_out(side, n) for side in sides]
    match id:
        case "eq-3":  # the state is a column, also for n = 1
            return sp.Matrix([sides[0]]), sides[1]
        case "eq-11":
            return sp.Tuple(sp.Matrix([sides[0]]), sides[1])
        case "eq-4":  # with the terms that the dots stand for
            return lam**n + sum(k * lam**i for i, k in enumerate(gains(n)))
        case "eq-6":
            return lam ** (n + 1) + sum(l * lam ** (n - i) for i, l in enumerate(observer_gains(n)))
        case "eq-5" | "eq-7":  # one gain for each i
            first, _, last = (_written_out(side, n) for side in statements[1][1:])
            return sp.Matrix([sides[0].subs(notation.i, i) for i in range(first, last + 1)])
        case "eq-15":
            return sp.Matrix(sides)
        case "eq-10" | "eq-13":  # a design goal, as what must vanish
            return _written_out(statements[0][0], n) - sides[0]
        case "eq-9" | "eq-40":  # the rest names the matrices, or says the same again
            return sides[0]
        case "eq-17":  # its first step is (14)
            return sides[1]
    return _one_or_all(sides)


def is_consistent(id: str) -> bool:
    """Check those parts of an equation that no derivation is compared with."""
    statements, sides = notation.statements(EQUATIONS[id]), notation.right_sides(EQUATIONS[id])
    named = [each[0] for each in statements if not any(side.has(notation.det) for side in each)]
    if " ".join(map(str, named)) != _LEFT.get(id, ""):
        return False
    if id in RESTATED:
        return same(sides, notation.right_sides(EQUATIONS[RESTATED[id]]))
    if id == "eq-17":
        return same(sides[0], transcribed("eq-14"))
    if id == "eq-40":
        return same(*(side.xreplace(_definitions()) for side in sides))
    if n := READABLE_AT.get(id):  # the goal is the polynomial with the gains of the next equation
        placed = [*zip(gains(n), transcribed("eq-5", n), strict=True)]
        placed += zip(observer_gains(n), transcribed("eq-7", n), strict=True)
        polynomial, shown = transcribed(id, n), [_written_out(side, n) for side in statements[0]]
        return same(shown, [polynomial.subs(placed), polynomial, polynomial])
    return True


# The values of the two examples, in SI units

# From the caption of Fig. 4. The plant is gain/(s + pole).
_STEP_RESPONSES = {
    "gain": 1.0,
    "pole": 1.0,
    "order": 1,
    "b0": 1.0,
    "w_cl": 10.0,
    "k_eso": 10.0,
    "delay": 0,
}
_CONVERTER = {
    "v_in": 24.0,
    "inductance": 33e-6,
    "capacitance": 100e-6,
    "resistance": 100.0,
    "f_switch": 50e3,
    "ramp": 2.0,  # A per cycle
    "low": 0.0,
    "high": 6.0,
    "rate": 20e3,
    "order": 1,
    "b0": 1e4,
    "w_cl": 4000.0,
    "k_eso": 5.0,
    "dt": 20e-6,
    "noise": 20e-3,  # standard deviation
    "delay": 1,  # samples
    "filter": 750e-6,  # time constant of the error-based run's set-point filter
    "load_at": 4e-3,
    "set_point_at": 6e-3,
    "overload_from": 10e-3,
    "overload_until": 12e-3,
    "settling": 1e-3,  # to 98 %: what w_cl is chosen for
    "filtered_settling": 3e-3,  # likewise for the filter
}
EXAMPLES = {"sect-4": _STEP_RESPONSES, "sect-7": _CONVERTER}

# The noise is estimated from a run of some 800 samples, with a standard error of 2.5 %. Four
# standard errors are allowed.
_TOLERANCES = {"noise": 0.1}


def as_in_example(what: str, source: str = "sect-7", **found: float) -> Fact:
    """State that values taken from a run are those of one of the paper's examples.

    Parameters
    ----------
    what : str
        Whose values they are.
    source : {"sect-7", "sect-4"}
        The buck converter, or the step responses of Figs. 4 and 5.
    **found : float
        In SI units, named as in ``printed(source)``. The noise may be off by 10 %.

    Examples
    --------
    >>> as_in_example("the run", delay=0).text
    'the run: delay is 0, and 1 in Sect. 7'
    """
    if source not in EXAMPLES:
        raise ValueError(arguments.refusal("source", "'sect-7' or 'sect-4'", source))
    example, place = EXAMPLES[source], source.replace("sect-", "Sect. ")
    if not found or not found.keys() <= example.keys():
        raise ValueError(arguments.refusal("found", f"some of {', '.join(example)}", list(found)))
    wrong = [
        f"{name} is {value:g}, and {example[name]:g} in {place}"
        for name, value in found.items()
        if not math.isclose(value, example[name], rel_tol=_TOLERANCES.get(name, 1e-6))
    ]
    text = "; ".join(wrong) or f"{', '.join(found)} as in {place}"
    return Fact(not wrong, f"{what}: {text}")


# Looking up

# What `printed` has handed out since the last verdict, so that `check` knows its own forms again.
LOOKED_UP: deque[str] = deque(maxlen=1000)


def printed(id: str, n: int | sp.Symbol | None = None) -> Any:
    """Return an equation's right-hand side, a table or a table entry, as printed.

    Parameters
    ----------
    id : str
        Such as ``"eq-15"``, ``"table-2"`` or ``"table-2/beta_1"``. ``"eq-10/z_eso"`` is the
        pole that (10) defines. ``"sect-4"`` gives the values of Figs. 4 and 5, and ``"sect-7"``
        those of the buck converter, in SI units.
    n : int or sympy.Symbol, optional
        The order, for an equation that is printed for any order. With a symbol, the equation is
        read from its LaTeX: matrices are symbols that do not commute, and K is the row (kᵀ 1).

    Examples
    --------
    >>> printed("eq-5", n=2).T
    Matrix([[w_cl**2, 2*w_cl]])
    >>> printed("eq-27", n=sp.Symbol("n"))
    K*Phi_ESO*l/b0
    """
    value = transcribed(id, n)
    LOOKED_UP.append(id)
    return value


def transcribed(id: str, n: int | sp.Symbol | None = None) -> Any:
    """Return the same as `printed`, without noting that it was looked up."""
    if id in EXAMPLES:
        return dict(EXAMPLES[id])
    if id in EQUATIONS:
        return _equation(id, n)
    if id == "eq-10/z_eso":
        return notation.right_sides(EQUATIONS["eq-10"])[1]
    if id in CLAIMS:
        claimed = CLAIMS[id][arguments.whole("n", n, 1, 2)]
        return _one_or_all(copy.deepcopy(list(claimed.values())))
    for number, table in TABLES.items():
        if id == f"table-{number}":
            return {name: transcribed(f"{id}/{name}") for name in table}
        for name, latex in table.items():
            if id == f"table-{number}/{name}":
                return notation.statements(latex)[0][0]
    raise ValueError(arguments.refusal("id", "like 'eq-15', 'table-2' or 'table-2/beta_1'", id))
