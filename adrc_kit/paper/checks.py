"""`check`: compare with the paper in view, raise on a difference, and leave a ledger record."""

import base64
import html
import io
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import sympy as sp

from .. import arguments
from ..presentation import escaped, publish, publish_text
from . import preprint
from .facts import CheckError, Curves, Fact, as_text, flattened, of_figure, same
from .inventory import ANY, DEFINITIONS, INVENTORY, look_up
from .notation import in_powers_of_z_cl, latex, tidy
from .preprint import CLAIMS, EQUATIONS, LOOKED_UP, RESTATED, TABLES
from .symbols import T, b0, z_cl, z_eso

Orders = Iterable[int] | None
Cases = dict[Any, Any]  # a result for each order, or for None if it has no order
Given = Callable[[int], Mapping[sp.Symbol, Any]] | None

_ITSELF = "Not a proof: the printed form was compared with itself."
# What holds for every order is its corrected form, so no tick may stand beside the print.
_MISPRINTED = "eq-43"
# Round numbers at which a reader can try a table's entry with a calculator.
_SPOT = {z_cl: sp.Rational(4, 5), z_eso: sp.Rational(1, 2), b0: 2, T: sp.Rational(1, 10)}
_AT_SPOT = "at z_CL = 0.8, z_ESO = 0.5, b0 = 2 and T = 0.1"


# Comparing


def _order_list(orders: Iterable[int]) -> list[int]:
    if not (orders := list(orders)):
        raise ValueError(arguments.refusal("orders", "one or more orders", orders))
    return [arguments.whole("each of orders", n, 1) for n in orders]


def _id_list(ids: Iterable[str]) -> list[str]:
    if isinstance(ids, str) or not (ids := list(ids)):
        raise ValueError(arguments.refusal("ids", "a list of one or more items of the paper", ids))
    return [look_up(id).id for id in ids]


def _for_orders(orders: Iterable[int | None]) -> str:
    listed = ", ".join(str(n) for n in orders if n is not None)
    return f" for n = {listed}" if listed else ""


def _cases(derived: Any, orders: Orders) -> Cases:
    return {None: derived} if orders is None else {n: derived(n) for n in _order_list(orders)}


def _differing(derived: Cases, forms: Cases, given: Given) -> list[Any]:
    """Return the orders at which the two differ, once the forms have their `given` values."""
    wrong = []
    for n, result in derived.items():
        values = given(n) if given else {}
        if not same(result, [part.xreplace(values) for part in flattened(forms[n])]):
            wrong.append(n)
    return wrong


def _agreement(what: str, derived: Cases, forms: Cases, given: Given) -> Fact:
    wrong = _differing(derived, forms, given)
    return Fact(not wrong, f"{what} is exactly 0{_for_orders(wrong or derived)}", exact=True)


def _compare(
    what: str, id: str, derived: Any, orders: Orders, given: Given = None
) -> tuple[Cases, list[Fact]]:
    """Return the derived cases, and their agreement with the print unless they are the print."""
    just_before = look_up(id).id in LOOKED_UP
    LOOKED_UP.clear()
    cases = _cases(derived, orders)
    forms = {n: preprint.transcribed(id, n) for n in cases}
    copied = just_before and all(flattened(cases[n]) == flattened(forms[n]) for n in cases)
    itself = copied or id in LOOKED_UP or id in RESTATED
    fact = _agreement(f"{what} − printed", cases, forms, given)
    return cases, [] if fact and itself else [fact]


# What the reader sees


def _display_math(text: str) -> str:
    return f"$$\n{text}\n$$"


def _listed(facts: Sequence[Fact]) -> str:
    return "\n".join(f"- {'✓' if fact else '✗'} {escaped(fact.text)}" for fact in facts)


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _folded(summary: str, *parts: str, unfolded: bool) -> str:
    """Return Markdown that shows the plain text `summary`, and the parts on a click."""
    tag = "<details open>" if unfolded else "<details>"
    head = f"{tag}<summary>{html.escape(summary, quote=False)}</summary>"
    return _paragraphs(head, *parts, "</details>")


def _equation(id: str, n: int | None = None, ticked: bool = False) -> str:
    """Return the printed equation with its number, or a formula of the running text for order n."""
    tick = r" \quad \checkmark" if ticked else ""
    if id in EQUATIONS:
        return _display_math(rf"{EQUATIONS[id]} \qquad ({id.removeprefix('eq-')}){tick}")
    if id in CLAIMS and n:
        text = r", \quad ".join(f"{name} = {latex(form)}" for name, form in CLAIMS[id][n].items())
        return _display_math(rf"{text} \qquad (n = {n}){tick}")
    return ""


def _written_out(value: Any, n: int | None) -> str:
    if isinstance(value, tuple | list | sp.Tuple):
        value = [part for part, _ in groupby(value)]  # the two equal lines of (31) are shown once
    text = latex(tidy(value))
    return text if n is None else rf"n = {n}: \quad {text}"


def _both_sides(id: str, cases: Cases, n: int | None = None) -> dict[str, str]:
    """Return LaTeX for the print and the result at order n, or else at the first one compared."""
    n = n if n in cases else next(iter(cases))
    printed = EQUATIONS.get(id, "")
    if n is not None:
        line = _written_out(preprint.transcribed(id, n), n)
        both = rf"\begin{{gathered}} {printed} \\[0.5em] {line} \end{{gathered}}"
        printed = both if printed else line
    return {"printed": printed, "derived": _written_out(cases[n], n)}


def _headline(id: str, verdict: str) -> str:
    kind, _, number = id.partition("-")
    match verdict, kind:
        case "proved", "eq":
            return f"✓ Our result is the paper's equation ({number})."
        case "defined", "eq":
            return f"Equation ({number}) of the paper, with nothing to prove."
        case "defined", "fig":
            return f"Fig. {number} is the kit's own drawing, and tests no result of the authors."
    mark = {"proved": "✓ ", "reproduced": "✓ ", "failed": "✗ "}.get(verdict, "")
    return f"{mark}{verdict.capitalize()}: {INVENTORY[id].title}."


def _name(id: str) -> str:
    if id not in EQUATIONS:
        return INVENTORY[id].title
    number = f"({id.removeprefix('eq-')})"
    return f"the corrected {number}" if id == _MISPRINTED else number


def _draw(id: str, figure: Any, curves: Curves | None = None) -> list[Fact]:
    """Show and record a figure, and return the facts about it."""
    if figure is None:
        if curves:
            raise ValueError(f"{id} has curves, but no figure that draws them")
        return []
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100, bbox_inches="tight", facecolor="white")
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)  # or the notebook would show it again
    data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": id}
    publish(data, {"kind": "figure", "id": look_up(id).id})
    return of_figure(id, figure, curves)


# What the ledger gets


def _record(kind: str, evidence: str, facts: Sequence[Fact], **details: Any) -> dict[str, Any]:
    return {
        "kind": kind,
        "evidence": f"{evidence} [{as_text(facts)}]" if facts else evidence,
        "statement": evidence,
        "facts": [as_text([fact]) for fact in facts],
        **details,
    }


def _item(
    id: str, verdict: str, evidence: str, facts: Sequence[Fact], **details: Any
) -> dict[str, Any]:
    """Return an item's record. The `details` are its orders, and its printed and derived LaTeX."""
    item = look_up(id)
    details = {"printed": EQUATIONS.get(id)} | details
    details |= {"section": item.section, "asserts": item.asserts}
    if not all(facts):
        verdict = "failed"
    if verdict not in ("proved", "erratum"):
        details["orders"] = None
    known = {key: value for key, value in details.items() if value}
    return _record("item", evidence, facts, id=id, verdict=verdict, **known)


def _conclude(
    id: str, verdict: str, evidence: str, facts: Sequence[Fact], shown: str = "", **details: Any
) -> None:
    """Show and record one item's verdict, which is "failed" unless all facts hold."""
    LOOKED_UP.clear()
    if verdict != "defined" and not facts:
        raise ValueError(f"{id} cannot be {verdict} with no fact to show for it")
    if id in EQUATIONS and all(facts) and not preprint.is_consistent(id):
        facts = [*facts, Fact(False, "the printed left side and repeated sides are right")]
    record = _item(id, verdict, evidence, facts, **details)
    item, verdict, derived = INVENTORY[id], record["verdict"], details.get("derived")
    box = _folded(
        _headline(id, verdict),
        f"**Sect. {item.section} says:** {escaped(item.asserts)}" if item.asserts else "",
        f"**`{id}`: {verdict}.** {escaped(evidence)}",
        _listed(facts),
        _display_math(rf"\text{{derived}} \quad {derived}") if derived else "",
        unfolded=verdict in ("failed", "erratum") or bool(item.asserts),
    )
    publish_text(_paragraphs(shown, box), f"{id}: {verdict}", record)
    if not all(facts):
        raise CheckError(f"{id}: {as_text(facts)}")


def _support(ids: list[str], record: dict[str, Any], facts: Sequence[Fact], shown: str) -> None:
    """Show and record what adds to the verdicts of several items, and fails them if it is wrong."""
    LOOKED_UP.clear()
    subject = f"{record['kind'].replace('-', ' ')}: {', '.join(ids)}"
    publish_text(shown, subject, *(record | {"id": id, "holds": all(facts)} for id in ids))
    if not all(facts):
        raise CheckError(f"{', '.join(ids)}: {as_text(facts)}")


def _table_entry(number: int, name: str, derived: sp.Expr, evidence: str) -> dict[str, Any]:
    id = f"table-{number}/{name}"
    entry = preprint.transcribed(id)
    sides = {"printed": TABLES[number][name], "derived": in_powers_of_z_cl(derived)}
    if derived == entry and {f"table-{number}", id} & set(LOOKED_UP):
        return _item(id, "defined", f"{_ITSELF} {evidence}", [], **sides)
    facts = [Fact(same(derived, entry), "derived − printed is exactly 0", exact=True)]
    if all(facts):
        facts.append(Fact(True, f"{_AT_SPOT}, both are {float(derived.subs(_SPOT)):.6g}"))
    return _item(id, "proved", evidence, facts, orders=_covered(id, [None]), **sides)


def _covered(id: str, tried: Iterable[int | None]) -> list[int]:
    """Return the orders that a comparison covers. `tried` is [None] if it named no order."""
    stated, tried = INVENTORY[id].orders, list(tried)
    if stated is ANY:
        return [n for n in tried if n is not None]
    return [n for n in stated if n in tried or None in tried]


class _Check:
    """Compare a result with the paper, show the comparison, and record the verdict.

    Calling it proves an equation; the methods give the other verdicts. `evidence` is plain text
    for the ledger. Each raises `CheckError` if what it is given does not hold. A printed form
    that is compared with itself gets no tick, and is recorded as defined.
    """

    def __call__(
        self,
        id: str,
        derived: Any,
        evidence: str,
        orders: Orders = None,
        given: Given = None,
        show: int | None = None,
    ) -> None:
        """Prove that `derived` is the printed right-hand side.

        With `orders`, `derived` is a function of n. `given(n)` supplies values for symbols that
        the printed form leaves open. `show` is the order to write out in the evidence, by default
        the first.
        """
        cases, facts = _compare("derived", id, derived, orders, given)
        shown = _equation(id, show or next(iter(cases)), ticked=bool(facts) and all(facts))
        if facts:
            sides = _both_sides(id, cases, show)
            _conclude(id, "proved", evidence, facts, shown, orders=_covered(id, cases), **sides)
        else:
            _conclude(id, "defined", f"{_ITSELF} {evidence}", [], shown)

    def table(self, number: int, derived: Mapping[Any, Any], evidence: str) -> None:
        """Prove each entry of Table 1, 2, 3 or 4, and show the table rebuilt."""
        ours = {str(name): sp.sympify(entry) for name, entry in derived.items()}
        names = list(preprint.transcribed(table := f"table-{number}"))
        if extra := sorted(set(ours) - set(names)):
            raise ValueError(f"Table {number} has no entry {extra[0]}, only {', '.join(names)}")
        records = [_table_entry(number, name, ours.get(name, sp.nan), evidence) for name in names]
        LOOKED_UP.clear()
        lines = [f"| Table&nbsp;{number} | | | |", "|:--|:--|:--|:--|"]
        for name, record in zip(names, records, strict=True):
            symbol = latex(sp.Symbol(name))
            mark = {"defined": "", "proved": "✓", "failed": "✗"}[record["verdict"]]
            lines.append(rf"| ${symbol}$ | printed | $\displaystyle {record['printed']}$ | |")
            lines.append(rf"| | derived | $\displaystyle {record['derived']}$ | {mark} |")
        verdicts = [record["verdict"] for record in records]
        summary = f"{verdicts.count('proved')} of {len(names)} entries proved"
        all_proved = set(verdicts) == {"proved"}
        box = _folded(
            f"✓ Our result is the paper's Table {number}." if all_proved else summary,
            f"**`{table}`: {summary}.** {escaped(evidence)}",
            "A tick means that derived − printed is exactly 0.",
            _ITSELF if "defined" in verdicts else "",
            unfolded=not all_proved,
        )
        publish_text(_paragraphs("\n".join(lines), box), f"{table}: {summary}", *records)
        if failed := [record["id"] for record in records if record["verdict"] == "failed"]:
            raise CheckError(f"{', '.join(failed)}: the derived entry is not the printed one")

    def defined(
        self,
        id: str,
        evidence: str,
        ours: Any = None,
        orders: Orders = None,
        figure: Any = None,
        facts: Sequence[Fact] = (),
    ) -> None:
        """Record a definition or a diagram. `ours` is the notebook's copy, which must match."""
        found = [] if ours is None else _compare("our copy", id, ours, orders)[1]
        _conclude(id, "defined", evidence, [*found, *_draw(id, figure), *facts], _equation(id))

    def proved(self, id: str, evidence: str, *facts: Fact, orders: Orders = None) -> None:
        """Record a claim that exact facts prove for these orders; numerical ones may illustrate."""
        if not any(getattr(fact, "exact", False) for fact in facts):
            raise ValueError(f"{id} cannot be proved without an exact fact, as made by equal")
        covered = None if orders is None else _order_list(orders)
        _conclude(id, "proved", evidence, facts, orders=covered)

    def reproduced(
        self, id: str, evidence: str, *facts: Fact, figure: Any = None, curves: Curves | None = None
    ) -> None:
        """Record a figure or a claim that computation bears out.

        `curves` has, for each label, the values that the figure's lines of that label must draw.
        """
        pictured = _draw(id, figure, curves)
        _conclude(id, "reproduced", evidence, [*facts, *pictured] if facts else [])

    def qualified(self, id: str, evidence: str, *facts: Fact, figure: Any = None) -> None:
        """Record what is true under a condition; the facts include the counter-example."""
        pictured = _draw(id, figure)
        _conclude(id, "qualified", evidence, [*facts, *pictured] if facts else [])

    def erratum(
        self,
        id: str,
        derived: Callable[[int], Any],
        corrected: Callable[[int], Any],
        evidence: str,
        *facts: Fact,
        orders: Iterable[int],
        given: Given = None,
    ) -> None:
        """Show that `derived` differs from the printed form and equals the `corrected` one."""
        cases = _cases(derived, orders)
        forms, mended = {n: preprint.transcribed(id, n) for n in cases}, _cases(corrected, cases)
        differs = _differing(cases, forms, given) == list(cases)
        found = [
            Fact(differs, f"derived − printed is not 0{_for_orders(cases)}"),
            _agreement("derived − corrected", cases, mended, given),
            *facts,
        ]
        sides = _both_sides(id, mended)
        _conclude(id, "erratum", evidence, found, _equation(id), orders=list(cases), **sides)

    def every_order(
        self,
        ids: Iterable[str],
        evidence: str,
        *facts: Fact,
        lemmas: Sequence[str] = (),
        condition: str = "",
    ) -> None:
        """Extend items that are proved for some orders to all.

        In the facts n must be a symbol or not occur. `lemmas` names each step that joins them and
        that SymPy did not check. `condition` says what else must hold before the result can be
        used. A definition among the ids has no proof to extend, and is passed over.
        """
        ids = [id for id in _id_list(ids) if id not in DEFINITIONS]
        for id in ids:
            if INVENTORY[id].orders is not ANY:
                raise ValueError(f"{id} cannot hold for every order: it is not stated for any n")
        record = _record("every-order", evidence, facts, lemmas=list(lemmas), condition=condition)
        if not ids or not facts or not all(fact.exact for fact in facts):
            raise ValueError(
                "check.every_order needs an item that is no definition, and exact facts only, "
                "as made by equal"
            )
        argument = f"{evidence} Condition: {condition}" if condition else evidence
        assumed = "; ".join(lemmas) or "none"
        record["evidence"] = f"{argument} Checked by SymPy: {as_text(facts)}. Lemmas: {assumed}."
        box = _folded(
            f"{'✓' if all(facts) else '✗'} For every order: {', '.join(map(_name, ids))}.",
            escaped(argument),
            "Checked by SymPy, with no value given to n:",
            _listed(facts),
            "Lemmas, which SymPy did not check:" if lemmas else "No lemma is needed.",
            "\n".join(f"- {escaped(lemma)}" for lemma in lemmas),
            unfolded=bool(condition) or not all(facts),
        )
        equations = (_equation(id) for id in ids if id != _MISPRINTED)
        _support(ids, record, facts, _paragraphs(*equations, box))

    def code(
        self,
        ids: Iterable[str],
        evidence: str,
        compare: Callable[[int], Sequence[Fact]],
        orders: Iterable[int],
    ) -> None:
        """Record that the kit's own code implements these items, for each of the orders.

        `compare(n)` returns the facts for order n. This is kept apart from `every_order`, since an
        argument about the paper's equations says nothing about the code.
        """
        ids, found = _id_list(ids), _cases(compare, orders)
        if not all(found.values()):
            raise ValueError("check.code needs at least one fact for each order")
        orders_of: dict[Fact, list[int]] = {}
        for n, each in found.items():
            for fact in each:
                orders_of.setdefault(fact, []).append(n)
        facts = [
            fact._replace(text=f"{fact.text},{_for_orders(seen)}")
            for fact, seen in orders_of.items()
        ]
        names = ", ".join(map(_name, ids))
        summary = f"{'✓' if all(facts) else '✗'} The kit's code{_for_orders(found)}: {names}."
        box = _folded(summary, escaped(evidence), _listed(facts), unfolded=not all(facts))
        _support(ids, _record("code", evidence, facts, orders=list(found)), facts, box)

    def that(self, *facts: Fact) -> None:
        """Show and assert facts that are the kit's own, and so leave no record."""
        plain = as_text(facts)
        publish_text(_listed(facts), plain)
        if not facts or not all(facts):
            raise CheckError(plain or "check.that needs at least one fact")

    def choice(self, what: str, value: str) -> None:
        """Mark a value that the paper does not give."""
        record = {"kind": "choice", "what": what, "value": value}
        publish_text(f"> **The kit's own choice.** {escaped(f'{what}: {value}')}", what, record)

    def remark(self, where: str, text: str, *facts: Fact, slip: bool = False) -> None:
        """Note an observation that is no fault of the paper, or a `slip` that changes no result."""
        record = {"kind": "remark", "where": where, "text": text} | ({"slip": True} if slip else {})
        if facts:
            self.that(*facts)
        publish_text(f"> **A note on {where}.** {escaped(text)}", where, record)


check = _Check()
