"""What one sample costs, counted by running a controller's own arithmetic."""

from dataclasses import dataclass, field
from functools import total_ordering
from typing import Any, NamedTuple

from .. import arguments
from ..controllers.base import Controller


class Costs(NamedTuple):
    """What `count_costs` returns: four counts per sample, without the limiter."""

    states: int
    coefficients: int
    multiplications: int
    additions: int


@dataclass
class Tally:
    """The operations that a family of `Counted` numbers has taken part in."""

    factors: list[tuple[Any, Any]] = field(default_factory=list)  # one pair per multiplication
    additions: int = 0


def _value(number: Any) -> float:
    return number.value if isinstance(number, Counted) else float(number)


@total_ordering
class Counted:
    """A number that reports its arithmetic. It is no float, so it cannot turn into one unseen."""

    def __init__(self, value: float, tally: Tally) -> None:
        self.value, self._tally = value, tally

    def __add__(self, other: Any) -> "Counted":
        if _is_array(other):
            return NotImplemented
        self._tally.additions += 1
        return Counted(self.value + _value(other), self._tally)

    def __mul__(self, other: Any) -> "Counted":
        if _is_array(other):
            return NotImplemented
        self._tally.factors.append((self, other))
        return Counted(self.value * _value(other), self._tally)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Counted":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Counted":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Counted":
        return self.__mul__(1 / other)

    def __abs__(self) -> "Counted":
        return Counted(abs(self.value), self._tally)

    def __neg__(self) -> "Counted":  # free: the sign goes into a coefficient or a subtraction
        return Counted(-self.value, self._tally)

    def __eq__(self, other: object) -> bool:
        return self.value == _value(other)

    def __lt__(self, other: Any) -> bool:
        return self.value < _value(other)


def _is_array(other: Any) -> bool:
    return getattr(other, "ndim", 0) > 0  # NumPy then takes over, entry by entry


def count_costs(controller: Any) -> Costs:
    """Count what a discrete controller stores and computes in one sample.

    The controller's real arithmetic is run on numbers that count what is done to them. A
    subtraction counts as an addition and a change of sign as nothing. The limiter is left out.

    Parameters
    ----------
    controller : StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC
        It is not changed.

    Returns
    -------
    Costs
        ``states`` carried to the next sample, stored ``coefficients`` that the sample uses,
        ``multiplications`` and ``additions``.

    Examples
    --------
    >>> from adrc_kit import Design, DualFeedbackADRC
    >>> count_costs(DualFeedbackADRC(Design(order=2, b0=1, w_cl=5, k_eso=8, dt=0.01)))
    Costs(states=3, coefficients=10, multiplications=10, additions=9)
    """
    if not isinstance(controller, Controller):
        accepted = "a StateSpaceADRC, TransferFunctionADRC or DualFeedbackADRC"
        raise TypeError(arguments.refusal("controller", accepted, controller))
    tally, stored = Tally(), []

    def number(value: float) -> Any:
        stored.append(Counted(value, tally))
        return stored[-1]

    twin: Any = controller._recast(number)
    coefficients = set(map(id, stored)) - set(map(id, twin._state))
    u, carried = twin._output(Counted(1.0, tally), Counted(0.5, tally))
    twin._update(carried, u)
    used = coefficients & {id(factor) for pair in tally.factors for factor in pair}
    return Costs(len(twin._state), len(used), len(tally.factors), tally.additions)
