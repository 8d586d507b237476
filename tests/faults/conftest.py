"""January is settled. February's run posts that month, corrects January, and releases one hold and opens another."""

import pytest

from tests.faults.rig.site import Site


@pytest.fixture(scope="session")
def january(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("january"), day="2024-03-01") as site:
        site.load("set-up", "2024-01")
        yield site


@pytest.fixture(scope="session")
def imported(january, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("imported"), like=january, day="2024-03-02") as site:
        site.load("import:2024-02")
        yield site


@pytest.fixture(scope="session")
def settled(january, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("settled"), like=january) as site:
        site.load("2024-02")
        yield site


@pytest.fixture(scope="session")
def undisturbed(january, settled):
    before, after = january.books(), settled.books()
    assert [name for name in after if after[name] == before[name]] == []
    return after


@pytest.fixture
def site(imported, tmp_path):
    """With February's reads imported, and ready to settle."""
    with Site(tmp_path, like=imported) as site:
        yield site
