"""Every item of the paper that the ledger must account for."""

from typing import NamedTuple

from .. import arguments
from .preprint import TABLES

ANY = None  # in place of a list of orders: the paper states the item for any n

# These give a name to a pole and to a matrix. They can be copied correctly, but not proved.
DEFINITIONS = frozenset({"eq-12", "eq-24"})

_NOTEBOOKS = {
    "2": "2_continuous_time",
    "3": "3_discrete_time",
    "4": "4_discrete_tuning",
    "5": "5_transfer_functions",
    "6": "6_error_based",
    "7": "7_buck_converter",
    "8": "8_summary",
}


class Item(NamedTuple):
    """One row of the ledger, before it has a verdict."""

    id: str
    section: str  # of the preprint
    title: str
    orders: tuple[int, ...] | None = ()  # for which it is printed; none if n plays no part in it
    checked_with: str = ""  # the section whose notebook records it, if that is not its own

    @property
    def notebook(self) -> str:
        return f"paper/{_NOTEBOOKS[self.checked_with or self.section[0]]}"

    @property
    def asserts(self) -> str:
        """What a claim, a result figure or Table 5 says, in the kit's words."""
        return _ASSERTIONS.get(self.id.removeprefix("claim/"), "")


def _table(number: int, section: str, title: str, order: int) -> list[Item]:
    return [Item(f"table-{number}/{name}", section, title, (order,)) for name in TABLES[number]]


_ITEMS = [
    Item("eq-1", "2.1", "control law", ANY),
    Item("eq-2", "2.1", "extended state observer", ANY),
    Item("eq-3", "2.2", "virtual plant", ANY),
    Item("eq-4", "2.2", "controller poles", ANY),
    Item("eq-5", "2.2", "controller gains", ANY),
    Item("eq-6", "2.3", "observer poles", ANY),
    Item("eq-7", "2.3", "observer gains", ANY),
    Item("fig-1", "2.1", "continuous-time ADRC"),
    Item("claim/windup-protection", "2.1", "an observer that is given u_lim does not wind up", ANY),
    Item("eq-8", "3.1", "discrete control law", ANY),
    Item("eq-9", "3.1", "current observer", ANY),
    Item("eq-10", "3.3", "discrete observer poles", ANY),
    Item("claim/observer-gains", "3.3", "closed forms of the observer gains", (1, 2)),
    Item("fig-2", "3.1", "state-space form"),
    Item("eq-11", "4.1", "discrete virtual plant", ANY),
    Item("eq-12", "4.1", "closed-loop pole in the z-plane"),
    Item("eq-13", "4.1", "discrete controller poles", ANY),
    Item(
        "claim/design-polynomials",
        "4.1",
        "matrices and characteristic polynomials of Sect. 4.1",
        (1, 2),
    ),
    Item("eq-14", "4.1", "first-order gain", (1,)),
    Item("eq-15", "4.1", "second-order gains", (2,)),
    Item("eq-16", "4.2", "pole for fast sampling"),
    Item("eq-17", "4.2", "first-order gain for fast sampling", (1,)),
    Item("eq-18", "4.2", "second-order gains for fast sampling", (2,)),
    Item("claim/any-interval", "4.2", "discrete tuning is right for any sampling interval", ANY),
    Item("eq-19", "4.3", "first-order gain ratio", (1,)),
    Item("eq-20", "4.3", "second-order gain ratios", (2,)),
    Item("claim/gains-too-high", "4.3", "quasi-continuous tuning overestimates the gains"),
    Item("fig-3", "4.3", "gain ratios of the two tunings"),
    Item("fig-4", "4.3", "step responses, quasi-continuous tuning"),
    Item("fig-5", "4.3", "step responses, discrete tuning"),
    Item(
        "claim/rule-of-thumb",
        "4.3",
        "the tunings hardly differ below ωT = 0.05 and matter above 0.1",
    ),
    Item("claim/delay-oscillation", "4.3", "at large ωT an unmodelled delay destabilises the loop"),
    Item("eq-21", "5.1", "control law in the z-domain", ANY),
    Item("eq-22", "5.1", "observer in the z-domain", ANY),
    Item("eq-23", "5.1", "closed-loop observer", ANY),
    Item("eq-24", "5.1", "the matrix Φ_ESO", ANY),
    Item("eq-25", "5.1", "control law from r and y", ANY),
    Item("eq-26", "5.1", "prefilter and feedback controller", ANY),
    Item("eq-27", "5.1", "C_FB in general", ANY),
    Item("eq-28", "5.1", "C_PF in general", ANY),
    Item("eq-29", "5.1", "C_FB by coefficients", ANY),
    Item("eq-30", "5.1", "C_PF by coefficients", ANY),
    *_table(1, "5.1", "transfer-function form, first order", order=1),
    *_table(2, "5.1", "transfer-function form, second order", order=2),
    Item("fig-6", "5.1", "transfer-function form"),
    Item("claim/integrator", "5.1", "C_FB has a pole at z = 1", ANY),
    Item("claim/two-integrators", "5.1", "built as in (25), two states run away", ANY),
    Item("claim/clamping", "5.1", "the clamp limits windup but differs from the state-space form"),
    Item("eq-31", "5.2", "dual-feedback control law", ANY),
    Item("eq-32", "5.2", "C_FBy", ANY),
    Item("eq-33", "5.2", "C_FBu", ANY),
    *_table(3, "5.2", "dual-feedback form, first order", order=1),
    *_table(4, "5.2", "dual-feedback form, second order", order=2),
    Item("fig-7", "5.2", "dual-feedback form"),
    Item("claim/shared-beta", "5.2", "C_FB and C_FBy have the same numerator", ANY),
    Item(
        "claim/dual-feedback-equivalence",
        "5.2",
        "equal to the state-space form under any limiter",
        ANY,
    ),
    Item("eq-34", "6.1", "error-based control law", ANY),
    Item("eq-35", "6.1", "error-based observer", ANY),
    Item("eq-36", "6.2", "discrete error-based control law", ANY),
    Item("eq-37", "6.2", "discrete error-based observer", ANY),
    Item("eq-38", "6.3", "error-based control law in the z-domain", ANY),
    Item("eq-39", "6.3", "error-based observer in the z-domain", ANY),
    Item("eq-40", "6.3", "error-based transfer function", ANY),
    Item("eq-41", "6.4", "error-based dual-feedback law in general", ANY),
    Item("eq-42", "6.4", "error-based dual-feedback law", ANY),
    Item("eq-43", "6.4", "error-based dual-feedback law by coefficients", ANY),
    Item("fig-8", "6.1", "continuous-time error-based ADRC"),
    Item("fig-9", "6.2", "error-based state-space form"),
    Item("fig-10", "6.3", "error-based transfer-function form"),
    Item("fig-11", "6.4", "error-based dual-feedback form"),
    Item("fig-12", "6.4", "minimum-footprint structures"),
    Item(
        "claim/coefficient-reuse",
        "6",
        "the error-based forms use the same gains and coefficients",
        ANY,
    ),
    Item("claim/prefilter-bridge", "6.3", "output-based = error-based + C_PF", ANY),
    Item("claim/critically-damped", "6.3", "C_PF gives a critically damped response", ANY),
    Item("fig-13", "7", "buck converter and its control loop"),
    Item("fig-14", "7", "buck converter results"),
    Item("claim/plant-gain", "7", "the converter's b0 is 1/C"),
    Item("claim/settling-times", "7", "tuned for 98 % settling in 1 ms and 3 ms"),
    Item("claim/error-based-windup", "7", "error-based ADRC gains the same windup protection"),
    Item("claim/identical-rejection", "7", "both variants reject loads and leave saturation alike"),
    Item("table-5", "8", "overview of the variants"),
    Item(
        "claim/cost-growth",
        "5.1",
        "coefficients grow linearly with n, and quadratically in state space",
        checked_with="8",
    ),
]
INVENTORY = {item.id: item for item in _ITEMS}

_ASSERTIONS = {
    "windup-protection": "An observer that is fed the limited control signal keeps the controller "
    "from winding up, and no other measure is needed.",
    "observer-gains": "For n = 1 and n = 2, the gains that satisfy (10) are the closed forms given "
    "in the text.",
    "design-polynomials": "For n = 1 and n = 2, the sampled virtual plant and the left side of "
    "(13) are the unnumbered expressions that lead to (14) and (15).",
    "any-interval": "The gains of (14) and (15) give the intended poles however long the sampling "
    "interval is.",
    "gains-too-high": "In a sampled controller the continuous-time gains are higher than needed.",
    "fig-3": "The ratios (19) and (20) start at 1 and rise with ωT.",
    "fig-4": "With quasi-continuous gains, the step response on 1/(s + 1) departs further from the "
    "continuous-time one as T grows, because the gains are too high.",
    "fig-5": "With discrete gains, the same step responses stay similar to the continuous-time one "
    "at every T.",
    "rule-of-thumb": "Below ωT ≈ 0.05 the two tunings can hardly be told apart. From about 0.1 on, "
    "quasi-continuous tuning may cause trouble.",
    "delay-oscillation": "From about ωT = 0.1 on, a delay that the design ignores soon makes the "
    "loop oscillate or go unstable.",
    "integrator": "The feedback controller C_FB contains an integrator, a pole at z = 1.",
    "two-integrators": "Built as (25) is written, the controller has one integrator on r and one "
    "on y, and both run away whenever r is not zero.",
    "clamping": "Clamping the accumulator is a simple and effective guard against windup, but it "
    "replaces the state-space form's protection only in part.",
    "shared-beta": "C_FB of (29) and C_FBy of (32) have the same numerator.",
    "dual-feedback-equivalence": "The dual-feedback form behaves as the state-space form does, "
    "whatever limiter the user chooses.",
    "coefficient-reuse": "The error-based forms take the gains and coefficients of the "
    "output-based ones unchanged.",
    "prefilter-bridge": "Output-based ADRC is error-based ADRC with the prefilter C_PF in front.",
    "critically-damped": "That prefilter makes the response to the set-point critically damped.",
    "fig-14": "On the converter, the two variants act alike under load and after either limit, and "
    "differ only in tracking. In the overload the voltage drops because the current is limited.",
    "plant-gain": "The only model that the converter's controller needs is b0 = 1/C.",
    "settling-times": "A bandwidth of 4000 rad/s is chosen for 98 % settling in 1 ms, and a "
    "set-point filter of 750 µs for 3 ms.",
    "error-based-windup": "The error-based state-space and dual-feedback forms are protected "
    "against windup as the output-based ones are.",
    "identical-rejection": "The error-based and output-based controllers reject a load in the same "
    "way, down to single samples.",
    "table-5": "State space stores the fewest values and computes the most. The transfer-function "
    "form stores the most, computes less and can only clamp. Dual feedback behaves as state space "
    "does, with the fewest stored values, coefficients and operations.",
    "cost-growth": "The number of coefficients grows linearly with n for transfer functions, and "
    "quadratically in state space.",
}


def look_up(id: str) -> Item:
    if id not in INVENTORY:
        raise ValueError(arguments.refusal("id", "an item of the paper, such as 'eq-15'", id))
    return INVENTORY[id]
