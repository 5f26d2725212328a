"""The counts against those worked out from the equations."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import adrc_kit as adrc
from adrc_kit.analysis import count_costs
from adrc_kit.exercises.chapters_04_08_forms import Counted
from adrc_kit.forms import record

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


@pytest.mark.parametrize(("form", "error_based"), BY_HAND)
def test_the_count_is_that_of_a_run_on_counting_numbers(form, error_based):
    program, tally = record(form.form, 2, error_based), []
    coefficients = {name: Counted(0.5, tally) for name in program.coefficients}
    state = [Counted(0.5, tally) for _ in program.states]
    program.run(coefficients, state, *(Counted(0.5, tally) for _ in range(3)))
    assert count_costs(form(design(2), error_based))[2:] == (tally.count("*"), tally.count("+"))


def test_a_known_delay_costs_only_its_states():
    plain, late = (adrc.DualFeedbackADRC(replace(design(1), known_delay=d)) for d in (0, 7))
    assert np.subtract(count_costs(late), count_costs(plain)).tolist() == [7, 0, 0, 0]


@pytest.mark.parametrize(("form", "error_based"), BY_HAND)
def test_limiter_and_state_neither_count_nor_change(form, error_based):
    controller = form(design(2), error_based, adrc.Limiter(-1, 1, 20))
    controller.step(1, 0.3)
    twin = copy.copy(controller)
    assert count_costs(controller) == count_costs(form(design(2), error_based))
    assert controller.step(1, 0.4) == twin.step(1, 0.4)
