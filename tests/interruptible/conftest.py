import pytest

from tests.support.plants import at


@pytest.fixture(autouse=True)
def database(db):
    pass


@pytest.fixture
def now(time_machine):
    """Stops the clock at a Mountain time."""
    return lambda text: time_machine.move_to(at(text), tick=False)
