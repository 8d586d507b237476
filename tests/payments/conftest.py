import pytest

from tests.support.data import settle
from tests.support.payments import approve, bank, owed, set_up_ach


@pytest.fixture
def batch(admin, staff):
    """Approved: $80 by ACH to A1 and $30 by check to A2."""
    set_up_ach(admin)
    first, _ = owed("80", "30")
    bank(first, staff)
    approve(made := settle("2024-03").batch, admin)
    return made
