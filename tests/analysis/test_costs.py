"""The counts against those worked out from the equations."""

import copy

import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import count_costs
from adrc_kit.analysis.costs import Counted, Tally

# States, coefficients, multiplications and additions.
BY_HAND = {
    (adrc.StateSpaceADRC, False): lambda n: (
        n + 1,
        (n + 1) ** 2 + 3 * n + 3,
        (n + 1) ** 2 + 3 * n + 4,
        (n + 1) ** 2 + 2 * n + 2,
    ),
    (adrc.StateSpaceADRC, True): lambda n: (
        n + 1,
        (n + 1) ** 2 + 3 * n + 3,
        (n + 1) ** 2 + 3 * n + 3,
        (n + 1) ** 2 + 2 * n + 2,
    ),
    (adrc.TransferFunctionADRC, False): lambda n: (2 * n + 2, 4 * n + 3, 4 * n + 3, 4 * n + 3),
    (adrc.TransferFunctionADRC, True): lambda n: (n + 1, 2 * n + 1, 2 * n + 1, 2 * n + 2),
    (adrc.DualFeedbackADRC, False): lambda n: (n + 1, 3 * n + 4, 3 * n + 4, 3 * n + 3),
    (adrc.DualFeedbackADRC, True): lambda n: (n + 1, 3 * n + 3, 3 * n + 3, 3 * n + 3),
}


def design(order):
    return adrc.Design(order, b0=2, w_cl=5, k_eso=3, dt=0.01)


@pytest.mark.filterwarnings("ignore")  # high orders warn of precision, which costs nothing
@pytest.mark.parametrize(("form", "error_based"), BY_HAND)
def test_counts_for_every_order(form, error_based):
    for n in range(1, 7):
        assert count_costs(form(design(n), error_based)) == BY_HAND[form, error_based](n)


def test_the_count_follows_the_code():
    class Wasteful(adrc.DualFeedbackADRC):
        def _output(self, r, y):
            return super()._output(r * 2 - r, y)

    plain = count_costs(adrc.DualFeedbackADRC(design(1)))
    more = np.subtract(count_costs(Wasteful(design(1))), plain)
    assert more.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(("form", "error_based"), BY_HAND)
def test_limiter_and_state_neither_count_nor_change(form, error_based):
    controller = form(design(2), error_based, adrc.Limiter(-1, 1, 20))
    controller.step(1, 0.3)
    twin = copy.copy(controller)
    assert count_costs(controller) == count_costs(form(design(2), error_based))
    assert controller.step(1, 0.4) == twin.step(1, 0.4)


def test_counted_numbers_compute_and_count_beside_floats_and_arrays():
    tally = Tally()
    x = Counted(3.0, tally)
    result = (1 - np.float64(2) * x) / 4 + (x * np.array([1.0, 2.0]))[1] - max(-x, 0.5)
    assert (result.value, len(tally.factors), tally.additions) == (4.25, 4, 3)
    with pytest.raises(TypeError):
        float(x)


def test_only_a_discrete_controller_has_a_cost_per_sample():
    for other in design(1), adrc.ContinuousADRC(adrc.ContinuousDesign(1, 1, 5, 5)):
        with pytest.raises(TypeError, match="controller must be a StateSpaceADRC"):
            count_costs(other)
