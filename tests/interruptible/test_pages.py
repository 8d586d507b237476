"""The office's forms, and who may use the pages."""

import re
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from portal.calendar import Month, epoch_minute
from portal.ui.work import items_for
from programs.events.models import Event
from programs.interruptible import queries, urls
from programs.interruptible.models import Recalculation
from tests.support.data import settle
from tests.support.people import customer_of, signed_in
from tests.support.plants import at, event, plant, prices, running

DAY = "2024-06-06"


@pytest.fixture
def office(now, staff):
    now(f"{DAY}T14:00")
    client = signed_in(staff)
    return lambda route, *args, **data: client.post(reverse(f"interruptible:{route}", args=args), data, follow=True)


def hour(name, number):
    return f"{name}-{epoch_minute(at(f'{DAY}T{number}:00'))}"


def test_staff_change_an_agreement(office):
    mill = plant()
    terms = {"month": "2024-07", "firm_kw": 500, "hours": 160, "notice": "none", "reason": "Asked for."}
    assert "needs passed tests" in office("amend", mill.pk, **terms).text
    assert "once it is done" in office("test", mill.pk, subjects=["control"], tested_on="2024-06-07", passed="yes").text
    office("test", mill.pk, subjects=["meter-path", "control-path", "control"], tested_on=DAY, passed="yes")
    assert "From July 2024. Firm demand: 500 kW. Hours a year: 160." in office("amend", mill.pk, **terms).text
    page = office("year", mill.pk, year=2024, cil_kw=900, basis="estimated-new", hours=50, reason="New site.")
    assert "kept back until December 2024" in page.text
    assert "Of 50 in 2024" in page.text
    assert "cannot be more" in office("equipment_cost", mill.pk, cost=1, salvage=2, reason="Invoice.").text
    finding = {"since": DAY, "kw": 0, "cost": 80, "outcome": "end", "reason": "Seal cut."}
    page = office("tampering", mill.pk, **finding)
    assert "$80.00 charged" in page.text
    office("tampering", mill.pk, **finding, confirm=page.context["signature"])
    assert queries.customer(mill, Month(2024, 6)).agreement.active.last == date(2024, 6, 6)


def test_an_extension_asks_for_each_new_hour_and_supply_is_recorded(office):
    mill = plant()
    event()
    prices(estimated_price=["0.1"] * 4)
    called, longer = Event.objects.get(), {"end": f"{DAY}T19:00", "reason": "Still dear.", hour("estimate", 17): "0.2"}
    assert "Estimate from 18:00 MDT" in office("extend", called.pk, **longer).text
    assert "Until 16:15:00 MDT" in office("extend", called.pk, **longer, **{hour("estimate", 18): "0.3"}).text
    office("supply", called.pk, mill.pk, reason="Tag 7.", **{hour("kwh", 13): "250"})
    assert called.supplied_energy.get().kwh == Decimal(250)


def test_contacts_are_added_and_removed(office):
    mill = plant()
    assert "Give an email address" in office("contacts", mill.pk, name="Test lead").text
    assert "575-555-0100" in office("contacts", mill.pk, name="Test lead", phone="575 555 0100").text
    assert "None yet" in office("remove_contact", mill.pk, mill.interruptible_contacts.get().pk).text


def test_the_recalculation_waits_for_the_summer(office):
    assert "can be worked out after Sep 30, 2024" in office("recalculation", 2025).text
    assert not Recalculation.objects.exists()


def test_no_notice_equipment_is_due_a_test_unless_an_emergency_exercised_it(staff):
    plant(notice="none")

    def due():
        return [item.due for item in items_for(staff, date(2024, 7, 1)) if "equipment" in item.title]

    assert due() == [date(2023, 1, 31)]
    event(kind="contingency")
    assert due() == []


def test_a_stranger_reaches_nothing_and_an_auditor_changes_nothing(auditor):
    mill = plant()
    event()
    stranger, reader = signed_in(customer_of(handle="stranger")), signed_in(auditor)
    for route in (str(pattern.pattern) for pattern in urls.urlpatterns if pattern.name != "about"):
        pk = Event.objects.get().pk if "events" in route else mill.pk
        url = "/" + re.sub("<int:.*?>", str(pk), route).replace("<slug:code>", "early")
        assert stranger.post(url).status_code in (403, 404), url
        assert stranger.get(url).status_code in (403, 404, 405), url
        assert reader.post(url).status_code == 403, url


def test_a_run_makes_no_query_for_each_customer():
    def queries_with(names):
        for name in names:
            plant(name)
            running("2024-06", kw=400, name=name)
        with CaptureQueriesContext(connection) as seen:
            settle("2024-06", dry_run=True)
        return len(seen)

    event()
    assert queries_with("A") == queries_with("BCD")


@pytest.mark.parametrize(("hours", "message"), [("1e400", " or less."), ("4.1", "whole quarter hours")])
def test_a_calls_length_that_is_huge_or_uneven_gets_a_message(office, hours, message):
    assert message in office("console", kind="capacity", hours=hours).text
