from datetime import date
from decimal import Decimal

import pytest

from portal import changes
from portal.accounts.models import Account, Meter
from portal.calendar import Month
from portal.tariffs.queries import tariff_on
from programs.windsource import billing
from programs.windsource.rules import earliest_end
from settlement.formulas import Missing
from tests.support.data import held, load, posted, refusal, settle
from tests.support.home import add_accounts

HEAD = "enrollment,account,program,start,end,meter,blocks\n"
READS = "meter,start,end,delivered_kwh\n"


@pytest.fixture
def subscribers(db):
    add_accounts("A", "B", "C")
    load("enrollments", f"{HEAD}A,A,windsource,2024-03-31,2024-04-01,,2\nB,B,windsource,2024-03-01,2024-03-25,M-B,All")


def test_blocks_are_charged_in_full_and_all_is_prorated_to_its_last_read(subscribers):
    load("reads", f"{READS}M-B,2024-03-01,2024-03-15,100.5\nM-B,2024-03-16,2024-04-14,900")
    charges = [
        {n: amount for (_, n, _), amount in posted(settle(m)).items()} for m in ("2024-03", "2024-04", "2024-05")
    ]
    assert charges == [{"A": "-6.00", "B": "-3.02"}, {"A": "-6.00", "B": "-9.00"}, {}]


def test_a_missing_read_holds_the_charge_and_the_riders(subscribers):
    settle("2024-03")
    assert "has no read" in held()["2024-03", "B"]
    with pytest.raises(Missing):
        billing.subscribed([pk := Account.objects.get(number="B").pk], Month(2024, 3))[pk].charge()


def test_riders_learn_each_accounts_wind_kwh_and_charge(subscribers):
    load("reads", f"{READS}M-B,2024-03-01,2024-03-25,100.5")
    ids = list(Account.objects.order_by("number").values_list("pk", flat=True))
    found = billing.subscribed(ids, Month(2024, 3))
    assert [(found[pk].kwh_of(Decimal(500)), str(found[pk].charge())) for pk in ids] == [
        (200, "-6.00"),
        (500, "-3.02"),
        (0, "0.00"),
    ]
    assert found[ids[0]].kwh_of(Decimal(150)) == 150
    assert billing.accounts_affected({changes.METER: {Meter.objects.get(number="M-B").pk}}) == {ids[1]}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,C,windsource,2024-01-01,,,all", "needs its meter"),
        ("X,C,windsource,2024-01-01,,,", "a number, or all"),
        ("X,C,windsource,2024-01-01,,,0", "outside the range"),
        ("X,C,windsource,2024-01-01,,,1.5", "not a whole number"),
        ("X,B,windsource,2024-01-01,,M-B,all", "on meter M-B is also"),
    ],
)
def test_a_senseless_subscription_is_refused(subscribers, row, cause):
    assert cause in refusal("enrollments", HEAD + row)


@pytest.mark.parametrize(
    ("residential", "notice", "end"),
    [
        (True, "2024-03-02", "2025-02-28"),
        (True, "2025-02-10", "2025-03-10"),
        (True, "2026-01-31", "2026-02-28"),
        (False, "2024-03-02", "2027-02-28"),
        (False, "2026-03-01", "2027-02-28"),
        (False, "2026-03-02", "2028-02-29"),
    ],
)
def test_the_earliest_end_of_a_subscription_from_march_1_2024(db, residential, notice, end):
    since = date(2024, 3, 1)
    assert (
        str(earliest_end(since, date.fromisoformat(notice), tariff_on("windsource", since), residential=residential))
        == end
    )
