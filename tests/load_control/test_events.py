from datetime import date, timedelta

import pytest
import time_machine
from django.test import Client

from portal.errors import Refusal
from portal.jobs.running import run_due_jobs
from portal.notices.models import Notice
from programs.events import calling, responding
from programs.events.dispatch import Visit
from programs.events.models import Response
from programs.load_control.limits import own_hours_left
from programs.load_control.rules import holiday_on
from tests.support.data import load
from tests.support.home import a_call, add_households, at, call, enrollment, import_events, import_opt_outs
from tests.support.races import at_once

BOTH = "savers-switch savers-switch-business"
JUNE = [f"2024-06-{day:02}T15:00" for day in range(3, 8)]


def left_out(*arguments, **more):
    return {who.number: why for who, why in calling.preview(a_call(*arguments, **more)).left_out}


def opt_out(event, moment):
    return responding.respond(Visit(event, enrollment("T1"), moment), "opt-out").refusal


def test_each_customer_has_160_or_300_hours_a_calendar_year(households):
    call(BOTH, "2024-06-03 00:00", 157, group="North")
    assert left_out(BOTH, "2024-07-16 15:00", 3) == {}
    assert left_out(BOTH, "2024-07-16 15:00", 4) == {"S1": "Out of hours: 3 left in 2024, and the event takes 4."}
    assert list(left_out(BOTH, "2024-07-16 15:00", 144)) == ["B1", "S1"]
    assert left_out(BOTH, "2025-01-02 15:00", 144) == {}


def test_hours_follow_a_cancellation_an_early_end_and_an_extension(households):
    first = call("savers-switch", "2024-06-03 00:00", 158)
    calling.end_early(first, at("2024-06-09 12:00"), now=at("2024-06-09 11:00"), by=None, reason="Cooler.")
    second = call("savers-switch", "2024-07-16 15:00", 4)
    with pytest.raises(Refusal, match="Out of hours"):
        calling.extend(second, at("2024-07-16 19:01"), now=at("2024-07-16 16:00"), by=None)
    assert len(left_out("savers-switch", "2024-07-17 15:00", 1)) == 2
    calling.cancel(second, now=at("2024-07-16 14:30"), by=None, reason="Cooler.")
    assert left_out("savers-switch", "2024-07-17 15:00", 4) == {}


def test_imported_hours_and_an_earlier_enrollments_count(households):
    import_events("savers-switch", "2024-06-03T00:00", hours=159)
    load(
        "enrollments",
        "enrollment,account,program,start,end,air_conditioners\n"
        "S1,S1,savers-switch,2022-04-01,2024-06-30,1\nAGAIN,S1,savers-switch,2024-07-01,,1",
    )
    assert list(left_out("savers-switch", "2024-07-16 15:00", 2)) == ["AGAIN", "S2"]
    assert [own_hours_left(enrollment(number), date(2024, 7, 16)) for number in ("AGAIN", "S2", "B1")] == [1, 1, 300]


@pytest.mark.django_db(transaction=True)
def test_two_calls_at_once_cannot_both_take_the_last_hours():
    add_households()
    results = at_once(*(lambda day=day: call("savers-switch", f"2024-08-{day} 00:00", 100) for day in (10, 20)))
    assert sorted(type(result).__name__ for result in results) == ["Event", "Refusal"]


@pytest.mark.parametrize(
    ("day", "name"),
    [
        ("2021-12-31", "New Year's Day"),
        ("2022-01-01", None),
        ("2024-03-29", "Good Friday"),
        ("2024-05-27", "Memorial Day"),
        ("2024-06-19", None),
        ("2026-07-03", "Independence Day"),
        ("2024-09-02", "Labor Day"),
        ("2024-11-28", "Thanksgiving Day"),
        ("2022-12-26", "Christmas Day"),
    ],
)
def test_holidays_are_the_tariffs_own_as_observed(day, name):
    assert holiday_on(date.fromisoformat(day)) == name


def test_an_event_that_touches_a_holiday_needs_a_reason(households):
    with pytest.raises(Refusal, match="Jul 4, 2024 is Independence Day"):
        call("smart-thermostat", "2024-07-03 22:00", 3)
    assert call("smart-thermostat", "2024-07-03 21:00", 3).hours == 3
    assert call("smart-thermostat", "2024-07-04 15:00", reason="Grid emergency.").revisions.get().reason


@pytest.mark.parametrize(("seconds", "counts"), [(-1, True), (0, True), (1, False)])
def test_an_opt_out_counts_until_thirty_minutes_after_the_start(households, seconds, counts):
    refusal = opt_out(call("smart-thermostat", "2024-07-16 15:00"), at("2024-07-16 15:30") + timedelta(seconds=seconds))
    assert refusal == "" if counts else "the last moment was Jul 16, 2024, 15:30 MDT" in refusal


def test_a_sixth_opt_out_is_refused_and_a_cancelled_event_gives_one_back(households):
    import_events("smart-thermostat", *JUNE[:4])
    import_opt_outs("T1", *JUNE[:4])
    later, sooner = call("smart-thermostat", "2024-07-17 15:00"), call("smart-thermostat", "2024-07-16 15:00")
    assert opt_out(later, at("2024-07-16 14:10")) == ""
    assert "used all 5 of your opt-outs for 2024" in opt_out(sooner, at("2024-07-16 14:20"))
    calling.cancel(later, now=at("2024-07-16 14:30"), by=None, reason="Cooler.")
    assert opt_out(sooner, at("2024-07-16 14:40")) == ""


def test_opening_the_link_opts_nobody_out_and_two_taps_count_once(households):
    with time_machine.travel(at("2024-07-16 14:00")):
        call("smart-thermostat", "2024-07-16 15:00")
        run_due_jobs()
        notice, client = Notice.objects.get(address="t1@test.example"), Client()
        assert "opt out by Jul 16, 2024, 15:30 MDT. You have 5 opt-outs left" in notice.body
        assert "1 h 29 min" in client.get(notice.link).text
        assert not Response.objects.exists()
        client.post(notice.link)
        page = client.post(notice.link, follow=True).text
    assert "You have opted out" in page and "4 of 5" in page
    assert Response.objects.count() == 1
