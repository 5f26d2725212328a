"""Models that several tests need, each fitted once."""

import pytest

from adrc_kit.tuning import Log, identify
from tests.tuning.generated import heater_test


@pytest.fixture(scope="session")
def heater():
    """The model of a clean step test of the heater."""
    return identify(Log(*heater_test()))
