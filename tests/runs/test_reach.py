"""A month's ordinary data reopens no earlier month, and what can change an earlier month still does."""

import pytest

from settlement.runs.models import Change
from tests.support.data import load
from tests.support.riders import account

pytestmark = pytest.mark.django_db


def reach(kind, header, *rows):
    Change.objects.all().delete()
    load(kind, "\n".join([header, *rows]))
    return sorted({str(change.since) for change in Change.objects.all()})


@pytest.mark.parametrize(
    ("stored", "new", "since"),
    [
        (["2024-01-16,2024-02-15"], "2024-02-16,2024-03-15", "2024-03"),
        (["2024-01-16,2024-02-15"], "2024-02-16,2024-04-15", "2024-03"),
        (["2024-01-16,2024-02-15"], "2024-02-16,2024-02-27", "2024-02"),
        (["2024-01-16,2024-02-10"], "2024-02-16,2024-03-15", "2024-02"),
        (["2024-01-01,2024-01-31"], "2024-02-01,2024-03-15", "2024-02"),
        (["2024-01-16,2024-02-15", "2024-02-16,2024-02-27"], "2024-02-16,2024-03-15", "2024-02"),
    ],
)
def test_a_read_spares_the_month_that_the_read_before_it_closed(stored, new, since):
    account("A")
    load("meters", "meter,account\nM,A")
    header = "meter,start,end,received_kwh"
    reach("reads", header, *(f"M,{days},100" for days in stored))
    assert reach("reads", header, f"M,{new},100") == [since]


def test_a_thermostat_event_reaches_the_whole_year_only_through_an_opt_out():
    account("A")
    load("enrollments", "enrollment,account,program,start\nT,A,smart-thermostat,2020-01-01")
    header, event = (
        "event,program,kind,start,end,notified_at",
        "E,smart-thermostat,control,{0} 14:00,{0} 17:00,{0} 09:00",
    )
    assert reach("events", header, event.format("2024-07-10")) == ["2024-07"]
    assert reach("responses", "event,enrollment,at,response", "E,T,2024-07-10 10:00,opt-out") == ["2024-01"]
    assert reach("events", header, event.format("2024-07-11")) == ["2024-01"]
