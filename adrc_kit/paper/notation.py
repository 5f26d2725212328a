"""The paper's notation: SymPy results written as LaTeX, and LaTeX read and evaluated in SymPy.

The reader knows what the paper and the course write, and no more. It makes matrices symbols that
do not commute, which SymPy's own LaTeX parsers cannot.
"""

import re
from collections import deque
from collections.abc import Mapping
from functools import cache, reduce
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..presentation import publish_text
from . import symbols
from .symbols import lam, z, z_cl, z_eso, z_inv

# Writing

_WRITTEN = {
    "w_cl": r"\omega_\mathrm{CL}",
    "k_eso": r"k_\mathrm{ESO}",
    "z_cl": r"z_\mathrm{CL}",
    "z_eso": r"z_\mathrm{ESO}",
    "z_inv": "z^{-1}",
    "u_lim": r"u_\mathrm{lim}",
    "A_ESO": r"A_\mathrm{ESO}",
    "b_ESO": r"b_\mathrm{ESO}",
    "Phi_ESO": r"\Phi_\mathrm{ESO}",
    "A_d": r"A_\mathrm{d}",
    "b_d": r"b_\mathrm{d}",
    "c_dT": r"c_\mathrm{d}^\mathrm{T}",
    "A_VP": r"A_\mathrm{VP}",
    "b_VP": r"b_\mathrm{VP}",
    "x_VP": r"x_\mathrm{VP}",
    "C_FBy": r"C_\mathrm{FBy}",
    "C_FBu": r"C_\mathrm{FBu}",
    "k1_b0": r"\frac{k_1}{b_0}",
}
_SHORT = 12  # operations in a formula that can be taken in at a glance
_SIGNAL = re.compile(r"[ryefu]|u_0|u_lim.*|x(hat)?_\d.*")


def _is_signal(symbol: sp.Symbol) -> bool:
    return bool(_SIGNAL.fullmatch(symbol.name))


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if expr.name.endswith("_previous"):
            return self._print_Symbol(sp.Symbol(expr.name.removesuffix("_previous"))) + "(k-1)"
        return _WRITTEN.get(expr.name) or str(super()._print_Symbol(expr, style))

    def _print_Pow(self, expr: sp.Pow) -> str:
        return f"z^{{{-expr.exp}}}" if expr.base == z_inv else str(super()._print_Pow(expr))

    def _print_Mul(self, expr: sp.Mul) -> str:
        # A weight, then its power of z, then the signal that they act on.
        signals = [symbol for symbol in expr.args if symbol.is_Symbol and _is_signal(symbol)]
        powers = [arg for arg in expr.args if arg.as_base_exp()[0] in (z_inv, z, lam)]
        weight = sp.Mul(*(arg for arg in expr.args if arg not in powers + signals))
        if not powers + signals or not all(power.as_base_exp()[1].is_positive for power in powers):
            return str(super()._print_Mul(expr))
        first = {1: "", -1: "-"}.get(weight, self._print(weight))
        first = rf"\left({first}\right)" if weight.is_Add else first
        return " ".join([first, *map(self._print, powers + signals)]).strip()

    def _print_tuple(self, expr: tuple[Any, ...]) -> str:
        return r", \quad ".join(map(self._print, expr))

    def _print_matrix_contents(self, expr: sp.MatrixBase) -> str:
        rows = (" & ".join(map(self._print, row)) for row in expr.tolist())
        body = r" \\[0.4em] ".join(rows).replace(r"\frac", r"\dfrac")
        return rf"\begin{{matrix}} {body} \end{{matrix}}"

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        def rank(term: sp.Expr) -> tuple[Any, ...]:
            powers = term.as_powers_dict()
            age = powers.get(z_inv, 0) - powers.get(z, 0) - powers.get(lam, 0)
            return age, term != 1, term.could_extract_minus_sign()

        return sorted(super()._as_ordered_terms(expr, order), key=rank)


def latex(value: Any) -> str:
    return str(_Printer({"mat_delim": "("}).doprint(value))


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
    product = sp.Mul(*factors)
    if product.is_Add and number.q > 1:  # or SymPy would hand the divisor to every term
        return sp.Mul(number, product, evaluate=False)
    return number * product


def _by_powers(expr: sp.Expr) -> sp.Expr:
    variable = next((symbol for symbol in (z_inv, z, lam) if expr.has(symbol)), None)
    if variable is None:
        return _factored(expr)
    top, bottom = (sp.Poly(part, variable) for part in sp.fraction(sp.cancel(expr)))

    def ordered(polynomial: sp.Poly, scale: sp.Expr) -> sp.Expr:
        return sp.Add(*(_factored(c / scale) * variable**i for (i,), c in polynomial.terms()))

    if bottom.is_ground:
        return ordered(top, bottom.EC())
    top_scale, bottom_scale = (
        p.content() * (-1 if p.EC().could_extract_minus_sign() else 1) for p in (top, bottom)
    )
    return _factored(top_scale / bottom_scale) * (
        ordered(top, top_scale) / ordered(bottom, bottom_scale)
    )


def tidy(value: Any) -> Any:
    """Return the same expression or matrix, sorted by signal and by power of z, for reading."""
    if isinstance(value, tuple | list):
        return tuple(map(tidy, value))
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(tidy)
    expr = sp.sympify(value)
    if masks := {power: sp.Dummy() for power in expr.atoms(sp.exp)}:  # or exp(-x) turns to 1/exp(x)
        return tidy(expr.xreplace(masks)).xreplace({mask: power for power, mask in masks.items()})
    signals = sorted(filter(_is_signal, expr.free_symbols), key=str)
    weights = [expr.diff(signal) for signal in signals]
    if any(weight.has(*signals) for weight in weights):
        return expr
    if not signals:
        return _by_powers(expr)
    rest = _by_powers(expr.xreplace(dict.fromkeys(signals, sp.Integer(0))))
    return rest + sum(_by_powers(w) * signal for w, signal in zip(weights, signals, strict=True))


def in_powers_of_z_cl(entry: sp.Expr) -> str:
    """Return LaTeX for a derived table entry: factored if that is short, or else multiplied out."""
    factored = tidy(entry)
    scale = sp.denom(factored)
    if sp.count_ops(factored) <= _SHORT or not (entry * scale).is_polynomial(z_cl):
        return latex(factored)
    terms = sp.Poly(sp.cancel(entry * scale), z_cl).terms()
    names = {z_eso: latex(z_eso)}  # for SymPy's own printer, which sorts by falling powers
    parts = []
    for (power,), weight in terms:
        factor = latex(z_cl**power) if power else ""
        parts.append(rf"\left({sp.latex(weight, symbol_names=names)}\right) {factor}")
    text = " + ".join(parts)
    return text if scale == 1 else rf"\frac{{1}}{{{latex(scale)}}} \left[ {text} \right]"


def show(results: Mapping[str, Any]) -> None:
    r"""Display results under their names, which are LaTeX: ``show({r"A_\mathrm{d}": A_d})``."""
    equations = [f"{name} = {latex(value)}" for name, value in results.items()]
    if sum(map(len, equations)) < 400:
        equations = [r", \qquad ".join(equations)]
    markdown = "\n\n".join(f"$$\n{equation}\n$$" for equation in equations)
    publish_text(markdown, ", ".join(results))


# Reading

n, i = sp.symbols("n i")
det, matrix = sp.Function("det"), sp.Function("matrix", commutative=False)
SEPARATOR = r",\s*\\q?quad"  # between two statements of one formula

_ROW = r"\begin{pmatrix} k^\mathrm{T} & 1 \end{pmatrix}"
_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # a group, nested up to three deep
_UNDERBRACE = re.compile(rf"\\underbrace({_BRACES})_(?:{_BRACES}|\w)")
_DECORATION = re.compile(
    r"\\(left|right|[bB]igg?|cdot|times|nolimits|displaystyle|q?quad)(?![a-z])"
    r"|\\(begin|end)\{aligned\}|\\[,;! ]"
)
_GREEK = "alpha|beta|gamma|epsilon|lambda|omega|sigma|tau|zeta|Delta|Phi"
_NAME = re.compile(
    r"(?P<stem>\\dot\{\\hat\{[a-z]\}\}|\\(?:ddot|dot|hat|bar|tilde)\{[a-z]\}"
    rf"|\\(?:{_GREEK})|[A-Za-z])"
    r"(?:_(?P<lower>\w|\\mathrm\{[\w,]+\}|\{\w\}|\{n\+1\}))?"
    r"(?:\^\\mathrm\{(?P<upper>[CD]?T)\})?"
    r"(?:\((?:[tkz]|k(?P<shift>[-+])1)\))?"
)
_TOKEN = re.compile(
    r"\\stackrel\{!\}\{=\}|\\mathrm\{e\}|\\(?:begin|end)\{pmatrix\}|\\\\"
    rf"|{_NAME.pattern}|\\[a-z]+|\d+(?:\.\d+)?|\S"
)
_RELATIONS = ("=", r"\approx", r"\stackrel{!}{=}")
_ENDS = ("+", "-", ")", "]", "}", ",", "&", r"\\", r"\end{pmatrix}", "", *_RELATIONS)
_DOTS = (r"\ldots", r"\dots", r"\cdots")
_MATRIX = re.compile(r"([AbclK]|kT|Phi|x|xhat|dotx|dotxhat)(_[A-Za-z]+)*T?")
_FUNCTIONS = {r"\det": det, r"\log": sp.log, r"\ln": sp.log, r"\sqrt": sp.sqrt}
_SCALARS = {
    "I": sp.Integer(1),
    "T": symbols.T,
    "b_0": symbols.b0,
    "k_ESO": symbols.k_eso,
    "omega_CL": symbols.w_cl,
    "z_CL": symbols.z_cl,
    "z_ESO": symbols.z_eso,
}


def _symbol(match: re.Match[str]) -> sp.Expr:
    stem, subscript = (
        re.sub(r"mathrm|[\\{},]", "", match[part] or "") for part in ("stem", "lower")
    )
    if subscript in ("i", "n", "n+1"):
        return sp.IndexedBase(stem)[{"i": i, "n": n, "n+1": n + 1}[subscript]]
    name = re.sub(r"(hat|bar|tilde)(\w)$", r"\2\1", stem)  # as SymPy names them: xhat
    name += (f"_{subscript}" if subscript else "") + (match["upper"] or "")
    name += {"-": "_previous", "+": "_next", None: ""}[match["shift"]]
    return _SCALARS.get(name, sp.Symbol(name, commutative=not _MATRIX.fullmatch(name)))


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = deque([*(match[0] for match in _TOKEN.finditer(text)), ""])

    def take(self, *wanted: str) -> bool:
        return self.tokens[0] in wanted and bool(self.tokens.popleft())

    def expect(self, *sequence: str) -> None:
        if not all(self.take(token) for token in sequence):
            raise ValueError(f"cannot read {self.text}: {' '.join(sequence)} expected")

    def statement(self) -> tuple[sp.Expr, ...]:
        sides = [self.sum()]
        while self.take(",", *_RELATIONS):
            sides.append(self.sum())
        if self.tokens[0]:
            raise ValueError(f"cannot read {self.text} from {self.tokens[0]} on")
        return tuple(sides)

    def sum(self) -> sp.Expr:
        self.take("+")
        total = -self.product() if self.take("-") else self.product()
        while self.tokens[0] in ("+", "-"):
            total += (1 if self.tokens.popleft() == "+" else -1) * self.product()
        return total

    def product(self) -> sp.Expr:
        factors = [self.power()]
        while self.tokens[0] not in _ENDS:
            factors.append(1 / self.power() if self.take("/") else self.power())
        return sp.Mul(*factors)

    def power(self) -> sp.Expr:
        base = self.atom()
        if self.take("!"):
            return sp.factorial(base)
        if not self.take("^"):
            return base
        exponent = self.atom()
        if base == symbols.z and exponent.could_extract_minus_sign():
            return symbols.z_inv**-exponent
        return base**exponent

    def matrix(self) -> sp.Expr:
        rows = [[self.sum()]]
        while not self.take(r"\end{pmatrix}"):
            if self.take(r"\\"):
                rows.append([])
            else:
                self.expect("&")
            rows[-1].append(self.sum())
        return matrix(sp.Tuple(*(sp.Tuple(*row) for row in rows)))

    def series(self) -> sp.Expr:
        self.expect("_", "{")
        index = self.atom()
        self.expect("=")
        first = self.sum()
        self.expect("}", "^")
        last = self.atom()
        return sp.Sum(self.product(), (index, first, last))

    def name(self, match: re.Match[str]) -> sp.Expr:
        """Read a symbol, or a function of two letters such as s(j, m)."""
        ahead = list(self.tokens)[:5]
        if ahead[::2] != ["(", ",", ")"]:
            return _symbol(match)
        self.expect("(")
        first = self.atom()
        self.expect(",")
        second = self.atom()
        self.expect(")")
        return sp.Function(match[0])(first, second)

    def atom(self) -> sp.Expr:
        for opening, closing in "()", "[]", "{}":
            if self.take(opening):
                inside = self.sum()
                self.expect(closing)
                return inside
        if self.take(r"\frac", r"\dfrac", r"\tfrac"):
            return self.atom() / self.atom()
        if self.take(r"\binom"):
            return sp.binomial(self.atom(), self.atom())
        if self.take(r"\begin{pmatrix}"):
            return self.matrix()
        if self.take(r"\sum"):
            return self.series()
        if self.take(r"\mathrm{e}"):
            return sp.E
        if self.take(*_DOTS):  # they stand for no term at the right order
            return sp.Integer(0)
        token = self.tokens.popleft()
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.atom())
        if match := _NAME.fullmatch(token):
            return self.name(match)
        if token[:1].isdigit():
            return sp.Rational(token)
        raise ValueError(f"cannot read {token or 'the end'} in {self.text}")


@cache
def statements(latex: str) -> tuple[tuple[sp.Expr, ...], ...]:
    """Return each statement's sides, from left to right. The row (kᵀ 1) is called K."""
    plain = _UNDERBRACE.sub(r"\1", latex.replace(_ROW, "K"))
    plain = re.sub(r"(\\\\\s*)?&\s*=", "=", plain)  # a line break and alignment before a relation
    parts = (_DECORATION.sub(" ", part).strip(" \n.,") for part in re.split(SEPARATOR, plain))
    return tuple(_Reader(part).statement() for part in parts)


def right_sides(latex: str) -> list[sp.Expr]:
    """Return all that follows the first side of a statement, except for the range of i."""
    return [side for left, *rest in statements(latex) if left != i for side in rest]


# Evaluating what was read


def _add(a: Any, b: Any) -> Any:
    """The identity matrix is read as 1, so a number that is added to a matrix stands for it."""
    if a.is_Matrix == b.is_Matrix:
        return a + b
    return a + b * sp.eye(a.rows) if a.is_Matrix else _add(b, a)


@cache
def _inverse(square: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """Return adjugate / determinant. `Matrix.inv` would spend its time on common factors."""
    adjugate, determinant = square.expand().to_DM().adj_det()
    return adjugate.to_Matrix().as_immutable() / adjugate.domain.to_sympy(determinant)


def _applied(function: Any, parts: list[Any]) -> Any:
    """Apply an operation to its operands, of which some are matrices."""
    if function == sp.Add:
        return reduce(_add, parts)
    if function == sp.Mul:  # from the right and with the scalars last, which keeps results short
        return reduce(lambda product, factor: factor * product, reversed(parts))
    if function not in (sp.Pow, det) or not (parts[0].is_Matrix and parts[0].is_square):
        raise ValueError(f"{function.__name__} cannot be applied to a matrix of this shape")
    if function == det:
        entries = parts[0].expand().to_DM()
        return entries.domain.to_sympy(entries.det())
    base, power = parts
    return _inverse(base.as_immutable()) if power == -1 else base**power


def evaluate(expr: sp.Expr, known: dict[str, Any]) -> Any:
    """Put in the `known` SymPy values and functions by name, and carry out sums and products.

    A result with one entry is returned as a scalar.
    """
    if isinstance(expr, sp.Indexed):
        expr = sp.Symbol(f"{expr.base}_{evaluate(expr.indices[0], known)}")
    if expr.is_Symbol:  # one that is named like a matrix, but is not known, is taken for a scalar
        return known.get(expr.name, expr if expr.is_commutative else sp.Symbol(expr.name))
    if expr.is_Atom:
        return expr
    if isinstance(expr, sp.Sum):
        ((index, first, last),) = expr.limits
        steps = sp.Range(evaluate(first, known), evaluate(last, known) + 1)
        return sp.Add(*(evaluate(expr.function, known | {index.name: step}) for step in steps))
    if expr.func == matrix:
        return sp.Matrix([[evaluate(entry, known) for entry in row] for row in expr.args[0]])
    parts = [evaluate(part, known) for part in expr.args]
    if not any(part.is_Matrix for part in parts):
        function = known.get(expr.func.__name__, expr.func)
        return parts[0] if function == det else sp.sympify(function(*parts))
    value = _applied(expr.func, parts)
    return value[0] if value.is_Matrix and value.shape == (1, 1) else value
