import pytest

from tests.support.home import add_households


@pytest.fixture
def households(db):
    add_households()
