import pytest

from portal.accounts.models import Account
from tests.support.data import load
from tests.support.people import signed_in


@pytest.mark.parametrize(("asked", "first"), [("2", "A25"), ("99", "A50"), ("0", "A00"), ("x", "A00")])
def test_a_list_loads_only_the_page_that_it_shows(staff, monkeypatch, asked, first):
    load("accounts", "\n".join(["account,name,class,state", *(f"A{n:02},Test,residential,NM" for n in range(60))]))
    loaded, from_db = [], Account.from_db
    monkeypatch.setattr(Account, "from_db", lambda *row: loaded.append(one := from_db(*row)) or one)
    assert first in signed_in(staff).get("/office/accounts/", {"page": asked}).text
    assert (loaded[0].number, len(loaded)) == (first, 10 if asked == "99" else 25)
