"""Show SymPy results in the paper's notation."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..records import publish_text
from .symbols import lam, z, z_inv

_NAMES = {
    "w_cl": r"\omega_\mathrm{CL}",
    "k_eso": r"k_\mathrm{ESO}",
    "z_cl": r"z_\mathrm{CL}",
    "z_eso": r"z_\mathrm{ESO}",
    "z_inv": "z^{-1}",
    "u_lim": r"u_\mathrm{lim}",
    "k1_b0": "k_1/b_0",
}
_SIGNAL = re.compile(r"[ryefu]|u_0|u_lim.*|x(hat)?_\d.*")


def _is_signal(symbol: sp.Symbol) -> bool:
    return bool(_SIGNAL.fullmatch(symbol.name))


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if expr.name.endswith("_previous"):
            return self._print_Symbol(sp.Symbol(expr.name.removesuffix("_previous"))) + "(k-1)"
        return _NAMES.get(expr.name) or str(super()._print_Symbol(expr, style))

    def _print_Pow(self, expr: sp.Pow) -> str:
        return f"z^{{{-expr.exp}}}" if expr.base == z_inv else str(super()._print_Pow(expr))

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        def rank(term: sp.Expr) -> tuple[Any, ...]:
            powers = term.as_powers_dict()
            age = powers.get(z_inv, 0) - powers.get(z, 0) - powers.get(lam, 0)
            return age, term != 1, term.could_extract_minus_sign()

        return sorted(super()._as_ordered_terms(expr, order), key=rank)


def latex(value: Any) -> str:
    return str(_Printer({"mat_delim": "(", "mat_str": "matrix"}).doprint(value))


def _factored(expr: sp.Expr) -> sp.Expr:
    """Factor, with (1 - z) where SymPy would write -(z - 1)."""
    number, factors = sp.Integer(1), []
    for term in sp.Mul.make_args(sp.factor(expr)):
        base, power = term.as_base_exp()
        if term.is_Number:
            number *= term
        elif base.is_Add and base.as_coeff_Add()[0] < 0:
            number *= (-1) ** power
            factors.append((-base) ** power)
        else:
            factors.append(term)
    return number * sp.Mul(*factors)


def _by_powers(expr: sp.Expr) -> sp.Expr:
    for variable in z_inv, z, lam:
        if expr.has(variable):
            top, bottom = (sp.Poly(p, variable) for p in sp.fraction(sp.cancel(expr)))
            scale = bottom.EC()
            top, bottom = (
                sp.Add(*(_factored(c / scale) * variable**i for (i,), c in p.terms()))
                for p in (top, bottom)
            )
            return top / bottom
    return _factored(expr)


def tidy(value: Any) -> Any:
    """Return the same expression or matrix, sorted by signal and by power of z, for reading."""
    if isinstance(value, tuple | list):
        return tuple(map(tidy, value))
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(tidy)
    expr = sp.sympify(value)
    signals = sorted(filter(_is_signal, expr.free_symbols), key=str)
    weights = [expr.diff(signal) for signal in signals]
    if any(weight.has(*signals) for weight in weights):
        return expr
    rest = _by_powers(expr.xreplace(dict.fromkeys(signals, sp.Integer(0))))
    return rest + sum(_by_powers(w) * signal for w, signal in zip(weights, signals, strict=True))


def show(results: Mapping[str, Any]) -> None:
    r"""Display results under their names, which are LaTeX: ``show({r"A_\mathrm{d}": A_d})``."""
    equations = [f"{name} = {latex(value)}" for name, value in results.items()]
    if sum(map(len, equations)) < 330:
        equations = [r", \qquad ".join(equations)]
    markdown = "\n\n".join(f"$$\n{equation}\n$$" for equation in equations)
    publish_text(markdown, ", ".join(results))
