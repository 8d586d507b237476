from datetime import date
from decimal import Decimal

import pytest

from portal.accounts.models import Account, Meter
from portal.errors import Refusal
from programs.enrollment import operations
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.generation.models import System
from tests.support.data import load


@pytest.fixture
def begin(staff):
    load("accounts", "account,name,class,state\n1,Home,residential,NM\n2,Buyer,residential,NM")
    load("meters", "meter,account\nS,1\nP,1\nS2,1\nP2,1")

    def begin(start, kw=5):
        meters = {"meter": Meter.objects.get(number="S"), "production_meter": Meter.objects.get(number="P")}
        system = System(capacity_kw=Decimal(kw), rate=Decimal("0.1"), location="HUB", **meters)
        return operations.begin(Account.objects.get(number="1"), "solar-small", start, system, Act(staff))

    return begin


def test_a_new_number_steps_over_an_imported_one(begin):
    columns = "enrollment,account,program,start,meter,production_meter,capacity_kw,rate,location"
    load("enrollments", f"{columns}\nOLD,1,solar-small,2020-01-01,S2,P2,5,0.1,HUB")
    pk = Enrollment.objects.get().pk
    Enrollment.objects.update(number=f"e-{pk + 1:06}")
    assert begin(date(2024, 1, 1)).number == f"E-{pk + 2:06}"


def test_terms_are_checked_as_an_import_would(begin):
    with pytest.raises(Refusal, match="10 kW DC, not 11"):
        begin(date(2024, 1, 1), kw=11)


def test_a_meter_is_never_credited_twice(begin, staff):
    first = begin(date(2024, 1, 1))
    with pytest.raises(Refusal, match=f"also credited under {first}"):
        begin(date(2024, 6, 1))
    operations.end(first, date(2024, 5, 31), Act(staff))
    begin(date(2024, 6, 1))
    with pytest.raises(Refusal, match="also credited"):
        operations.end(first, None, Act(staff))
    assert list(Enrollment.objects.order_by("pk").values_list("end", flat=True)) == [date(2024, 5, 31), None]


def test_a_transfer_happens_once(begin, staff):
    old, buyer = begin(date(2024, 1, 1)), Account.objects.get(number="2")
    new = operations.transfer(old, buyer, date(2024, 6, 10), Act(staff))
    assert (old.end, new.start, new.follows, new.account) == (date(2024, 6, 9), date(2024, 6, 10), old, buyer)
    assert System.objects.count() == 2
    with pytest.raises(Refusal, match="already transferred"):
        operations.transfer(old, buyer, date(2024, 6, 5), Act(staff))
