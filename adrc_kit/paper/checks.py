"""`check`: compare with the paper in view, raise on a difference, and leave a ledger record."""

import base64
import io
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from .. import arguments
from ..records import escaped, publish, publish_text
from .facts import Fact
from .identity import flattened, same
from .inventory import INVENTORY
from .preprint import FORMULAS, printed
from .typeset import latex, tidy

Orders = Iterable[int] | None


class CheckError(AssertionError):
    """A comparison with the paper, or a stated fact, does not hold."""


def _known(id: str) -> str:
    if id not in INVENTORY:
        raise ValueError(arguments.refusal("id", "an item of the paper, such as 'eq-15'", id))
    return id


def _item(id: str, verdict: str, evidence: str) -> dict[str, str]:
    return {"kind": "item", "id": _known(id), "verdict": verdict, "evidence": evidence}


def _listed(facts: Sequence[Fact]) -> tuple[str, str]:
    """Return the facts as Markdown and as plain text."""
    for fact in facts:
        arguments.instance("each fact, as made by below, above, equal or holds,", fact, Fact)
    markdown = "\n".join(f"- {'✓' if fact else '✗'} {escaped(fact.text)}" for fact in facts)
    return markdown, "; ".join(("" if fact else "NOT TRUE: ") + fact.text for fact in facts)


def _conclude(id: str, verdict: str, evidence: str, facts: Sequence[Fact], shown: str = "") -> None:
    if verdict != "defined" and not facts:
        raise ValueError(f"{id} cannot be {verdict} with no fact to show for it")
    listed, plain = _listed(facts)
    verdict = verdict if all(facts) else "failed"
    record = _item(id, verdict, f"{evidence} [{plain}]" if facts else evidence)
    box = f"**`{id}`: {verdict}.** {escaped(evidence)}\n\n{listed}".strip()
    quoted = "\n".join(f"> {line}".rstrip() for line in box.splitlines())
    publish_text(f"{shown}\n\n{quoted}".strip(), f"{id}: {verdict}", record)
    if verdict == "failed":
        raise CheckError(f"{id}: {plain}")


def _display_math(text: str) -> str:
    return f"$$\n{text}\n$$"


def _as_printed(id: str) -> str:
    if id not in FORMULAS or not FORMULAS[id].latex:
        return ""
    return _display_math(rf"{FORMULAS[id].latex} \qquad ({id.removeprefix('eq-')})")


def _cases(derived: Any, orders: Orders) -> dict[int | None, Any]:
    if orders is None:
        return {None: derived}
    if not (orders := list(orders)):
        raise ValueError(arguments.refusal("orders", "one or more orders", orders))
    return {n: derived(n) for n in orders}


def _for(orders: Iterable[int | None]) -> str:
    listed = ", ".join(str(n) for n in orders if n is not None)
    return f" for n = {listed}" if listed else ""


def _agree(what: str, left: Mapping[Any, Any], right: Mapping[Any, Any]) -> Fact:
    wrong = [n for n in left if not same(left[n], right[n])]
    return Fact(not wrong, f"{what} is exactly 0{_for(wrong or left)}", exact=True)


def _filled(forms: Mapping[Any, Any], given: Callable[[Any], Any] | None) -> Mapping[Any, Any]:
    if given is None:
        return forms
    values = {n: given(n) for n in forms}
    return {n: [part.xreplace(values[n]) for part in flattened(forms[n])] for n in forms}


def _draw(id: str, figure: Any) -> None:
    if figure is None:
        return
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100, bbox_inches="tight", facecolor="white")
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)  # or the notebook would show it again
    data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": id}
    publish(data, {"kind": "figure", "id": _known(id)})


class _Check:
    """Compare a result with the paper, show the comparison, and record the verdict.

    Calling it proves an equation; the methods give the other verdicts. `evidence` is plain text
    for the ledger. Each raises `CheckError` if what it is given does not hold.
    """

    def __call__(
        self,
        id: str,
        derived: Any,
        evidence: str,
        orders: Orders = None,
        given: Callable[[int], Mapping[sp.Symbol, Any]] | None = None,
        show: int | None = None,
    ) -> None:
        """Prove that `derived` is the printed right-hand side.

        With `orders`, `derived` is a function of n. `given(n)` supplies values for symbols that
        the printed form leaves open. `show` is the order to write out: by default the first,
        and 0 for none.
        """
        cases = _cases(derived, orders)
        forms = _filled({n: printed(_known(id), n) for n in cases}, given)
        fact = _agree("derived − printed", cases, forms)
        shown = [_as_printed(id)]
        n = next(iter(cases)) if show is None else show
        if n in cases:
            if not shown[0]:
                shown = [_display_math(rf"\text{{printed{_for([n])}:}} \quad {latex(forms[n])}")]
            ours = latex(tidy(cases[n]))
            shown.append(_display_math(rf"\text{{derived{_for([n])}:}} \quad {ours}"))
        _conclude(id, "proved", evidence, [fact], "\n\n".join(shown))

    def table(self, number: int, derived: Mapping[Any, Any], evidence: str) -> None:
        """Prove each entry of Table 1, 2, 3 or 4, and show the table rebuilt."""
        ours = {str(name): entry for name, entry in derived.items()}
        entries = printed(f"table-{number}")
        if extra := sorted(set(ours) - set(entries)):
            raise ValueError(f"Table {number} has no entry {extra[0]}, only {', '.join(entries)}")
        rows, records = [], []
        for name, entry in entries.items():
            agrees = name in ours and same(ours[name], entry)
            result = f"derived − printed is {'exactly' if agrees else 'NOT'} 0"
            verdict = "proved" if agrees else "failed"
            records.append(_item(f"table-{number}/{name}", verdict, f"{evidence} [{result}]"))
            sides = latex(tidy(ours.get(name, sp.nan))), latex(entry)
            cell = "<br><br>".join(
                rf"$\displaystyle \text{{{label}:}} \quad {side}$"
                for label, side in zip(("derived", "printed"), sides, strict=True)
            )
            rows.append(f"| {'✓' if agrees else '✗'}&nbsp;${latex(sp.Symbol(name))}$ | {cell} |")
        failed = [record["id"] for record in records if record["verdict"] == "failed"]
        summary = f"{len(rows) - len(failed)} of {len(rows)} entries proved"
        lines = [
            f"| Table&nbsp;{number} | ✓ where the difference is exactly 0 |",
            "|:--|:--|",
            *rows,
            "",
        ]
        lines.append(f"> **`table-{number}`: {summary}.** {escaped(evidence)}")
        publish_text("\n".join(lines), f"table-{number}: {summary}", *records)
        if failed:
            raise CheckError(f"{', '.join(failed)}: the derived entry is not the printed one")

    def defined(
        self, id: str, evidence: str, ours: Any = None, orders: Orders = None, figure: Any = None
    ) -> None:
        """Record a definition or a diagram. `ours` is the notebook's copy, which must match."""
        facts = []
        if ours is not None:
            cases = _cases(ours, orders)
            facts = [_agree("our copy − printed", cases, {n: printed(id, n) for n in cases})]
        _draw(id, figure)
        _conclude(id, "defined", evidence, facts, _as_printed(id))

    def proved(self, id: str, evidence: str, *facts: Fact) -> None:
        """Record a claim that exact facts prove; numerical ones may illustrate it."""
        if not any(getattr(fact, "exact", False) for fact in facts):
            raise ValueError(f"{id} cannot be proved without an exact fact, as made by equal")
        _conclude(id, "proved", evidence, facts)

    def reproduced(self, id: str, evidence: str, *facts: Fact, figure: Any = None) -> None:
        """Record a figure or a claim that computation bears out."""
        _draw(id, figure)
        _conclude(id, "reproduced", evidence, facts)

    def qualified(self, id: str, evidence: str, *facts: Fact, figure: Any = None) -> None:
        """Record what is true under a condition; the facts include the counter-example."""
        _draw(id, figure)
        _conclude(id, "qualified", evidence, facts)

    def erratum(
        self,
        id: str,
        derived: Callable[[int], Any],
        corrected: Callable[[int], Any],
        evidence: str,
        *facts: Fact,
        orders: Iterable[int],
        given: Callable[[int], Mapping[sp.Symbol, Any]] | None = None,
    ) -> None:
        """Show that `derived` differs from the printed form and equals the `corrected` one."""
        cases = _cases(derived, orders)
        forms = _filled({n: printed(id, n) for n in cases}, given)
        mended = {n: corrected(n) for n in cases if n}
        differs = not any(same(cases[n], forms[n]) for n in cases)
        found = [
            Fact(differs, f"derived − printed is not 0{_for(cases)}"),
            _agree("derived − corrected", cases, _filled(mended, given)),
        ]
        n = min(mended)
        shown = _display_math(rf"\text{{corrected{_for([n])}:}} \quad {latex(mended[n])}")
        _conclude(id, "erratum", evidence, [*found, *facts], f"{_as_printed(id)}\n\n{shown}")

    def that(self, *facts: Fact) -> None:
        """Show and assert facts that are the kit's own, and so leave no record."""
        listed, plain = _listed(facts)
        publish_text(listed, plain)
        if not facts or not all(facts):
            raise CheckError(plain or "check.that needs at least one fact")

    def choice(self, what: str, value: str) -> None:
        """Mark a value that the paper does not give."""
        record = {"kind": "choice", "what": what, "value": value}
        publish_text(f"> **The kit's own choice.** {escaped(f'{what}: {value}')}", what, record)

    def remark(self, where: str, text: str, *facts: Fact) -> None:
        """Note a smaller slip in the paper, a limit of a result, or what could not be compared."""
        record = {"kind": "remark", "where": where, "text": text}
        if facts:
            self.that(*facts)
        publish_text(f"> **A note on {where}.** {escaped(text)}", where, record)


check = _Check()
