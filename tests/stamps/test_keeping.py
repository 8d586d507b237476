from contextlib import suppress
from datetime import date

import pytest
from django.db import connection, transaction

from portal.accounts.models import Account, Meter
from portal.stamps import triggers
from portal.stamps.keeping import until_changed
from portal.stamps.models import Stamp
from programs.enrollment.searching import ACCOUNTS
from programs.generation.catalogue import SMALL
from programs.generation.tiers.board import board_of
from programs.generation.tiers.queries import shown_standing
from programs.windsource.queries import subscribed
from tests.support.data import load
from tests.support.riders import account

pytestmark = pytest.mark.django_db
TODAY = date(2024, 6, 1)


@until_changed(Account)
def names():
    return sorted(Account.objects.values_list("name", flat=True))


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement.format(Account._meta.db_table))


def test_a_result_is_kept_until_any_write_and_never_past_a_rollback():
    account("A")
    assert names() is names()
    sql("UPDATE {} SET name = 'Renamed'")
    assert names() == ["Renamed"]
    with suppress(ZeroDivisionError), transaction.atomic():
        sql("UPDATE {} SET name = 'Undone'")
        assert names() == ["Undone"]
        raise ZeroDivisionError
    sql("UPDATE {} SET name = 'Again'")
    assert names() == ["Again"]
    sql("DELETE FROM {}")
    assert names() == []


def test_adding_up_the_stamps_changes_none():
    account("A"), account("B")
    kept = names()
    triggers.add_up.work()
    assert names() is kept
    assert Stamp.objects.filter(table=Account._meta.db_table).count() == 1


def test_nothing_is_kept_that_read_another_table_or_has_no_stamp():
    meters = until_changed(Account)(lambda: [Meter.objects.count()])
    assert meters() is not meters()
    Stamp.objects.all().delete()
    assert names() is not names()


def test_the_tiers_and_the_wind_supply_are_kept_and_follow_an_import():
    account("A")
    load("meters", "meter,account\nM,A\nP,A")
    pages = (lambda: shown_standing(SMALL, TODAY), lambda: board_of(SMALL, TODAY), lambda: subscribed(TODAY, TODAY))
    assert [page() for page in pages][2] == []
    columns = "enrollment,account,program,start,meter,production_meter,capacity_kw,rate,location,blocks"
    load("enrollments", f"{columns}\nS,A,solar-small,2020-01-01,M,P,5,0.1,HUB,\nW,A,windsource,2020-01-01,M,,,,,all")
    standing, board, wind = (page() for page in pages)
    assert (standing.tiers[1].used_kw, board.rows[0].kw["in_service"], len(wind)) == (5, 5, 1)
    assert all(page() is kept for page, kept in zip(pages, (standing, board, wind), strict=True))


def test_search_finds_any_part_in_any_case_and_never_across_fields():
    for number, name in (("30", "Peña Made-up Farm"), ("10", "Made-up farm farm"), ("20", "Made-up Mill")):
        account(number, name=name)

    def found(text, most=5):
        return [one.number for one in ACCOUNTS.first(most, text)]

    assert (found("FARM"), found("PEÑA"), found("0", 2)) == (["10", "30"], ["30"], ["10", "20"])
    assert found("10Made") == found("Mill30") == found("\0") == found("%") == []
