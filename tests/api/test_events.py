from datetime import timedelta

import pytest

from portal.accounts.models import AccountLink
from programs.enrollment.models import Enrollment
from programs.events.machines import events_for
from programs.events.models import Event, Response
from programs.events.queries import events_of
from tests.support.api import Api
from tests.support.home import add_households, at, call, enrollment, import_events
from tests.support.loads import project
from tests.support.people import customer_of

CALL = {"programs": ["smart-thermostat"], "kind": "control", "start": "2024-07-09T14:00:00-06:00", "hours": "2.5"}


@pytest.fixture(autouse=True)
def morning(db, time_machine):
    time_machine.move_to(at("2024-07-09 09:00"))
    add_households()


def test_staff_preview_call_extend_end_and_cancel(staff):
    api = Api(staff)
    seen = api.write("events/preview/", {**CALL, "enrollment_ids": [enrollment(n).pk for n in ("T1", "S1")]}, key="")
    assert (seen["included"], seen["left_out"][0]["enrollment_id"]) == (1, enrollment("S1").pk)
    assert not Event.objects.exists()
    event = api.write("events/", CALL)
    path = f"events/{event['id']}/"
    assert (event["status"], event["end"]) == ("upcoming", "2024-07-09T16:30:00-06:00")
    assert [row["number"] for row in api.rows(f"{path}enrollments/")] == ["T1", "T2"]
    assert "Nobody would be" in api.fails(409, "events/", CALL)
    assert api.write(f"{path}extend/", {"end": "2024-07-09T23:00:00Z", "reason": "Hot"})["end"][11:16] == "17:00"
    assert api.write(f"{path}end/", {"end": "2024-07-09T21:00:00Z", "reason": "Rain"})["end"][11:16] == "15:00"
    assert [len(api.rows("events/", status=status)) for status in ("upcoming", "running", "cancelled")] == [1, 0, 0]
    assert api.write(f"{path}cancel/", {"reason": "Storm"})["status"] == "cancelled"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": "2024-07-09T14:00:00"}, "with its offset"),
        ({"enrollment_ids": []}, "at least 1"),
        ({"enrollment_ids": [10**9]}, "no enrollment with the id"),
        ({"enrollments": ["T1"]}, "no such field"),
        ({"group": "West"}, "no such group"),
        ({"hours": "1.01"}, "whole minutes"),
    ],
)
def test_a_doubtful_call_goes_to_nobody(staff, change, words):
    assert words in Api(staff).fails(400, "events/", {**CALL, **change})
    assert not Event.objects.exists()


def test_an_opt_out_counts_in_time_and_a_late_one_is_kept_with_its_refusal(time_machine):
    event = call("smart-thermostat", "2024-07-09 14:00", now="2024-07-09 09:00")
    api, opt_out = Api(customer_of("T1", "T2")), {"response": "opt-out"}
    first, second = (f"events/{event.pk}/enrollments/{enrollment(n).pk}/" for n in ("T1", "T2"))
    assert [row["level"] for row in api.rows(f"{first}instructions/")] == [1]
    assert api.write(f"{first}responses/", opt_out)["rows"][0]["refusal"] == ""
    assert api.rows(f"{first}instructions/") == []
    time_machine.shift(timedelta(hours=12))
    for _ in range(2):
        assert "too late" in api.fails(409, f"{second}responses/", opt_out, key="late")
    assert [bool(row["refusal"]) for row in api.rows("responses/")] == [False, True]
    assert len(api.rows(f"{second}instructions/")) == 1


def test_a_customer_sees_and_answers_for_only_their_own():
    event = call("smart-thermostat", "2024-07-09 14:00", now="2024-07-09 09:00")
    api = Api(customer_of("T1"))
    assert [row["number"] for row in api.rows(f"events/{event.pk}/enrollments/")] == ["T1"]
    api.fails(404, f"events/{event.pk}/enrollments/{enrollment('T2').pk}/responses/", {"response": "opt-out"})
    assert (Api(customer_of("S1")).rows("events/"), Response.objects.count()) == ([], 0)


def test_an_enrollments_events_are_those_that_its_page_lists():
    import_events("smart-thermostat", "2022-03-31 23:00", "2022-04-01 03:00", "2023-06-30 23:00", "2023-07-01 03:00")
    call("savers-switch", "2024-07-09 14:00", group="North")
    Enrollment.objects.filter(number="T1").update(end="2023-06-30")
    found = {e.number: set(events_for(Enrollment.objects.filter(pk=e.pk))) for e in Enrollment.objects.all()}
    assert found == {e.number: set(events_of(e)) for e in Enrollment.objects.all()}
    assert {number: len(own) for number, own in found.items()} == {"T1": 2, "T2": 3, "S1": 1, "S2": 0, "B1": 0}


def test_a_curtailment_is_acknowledged(staff):
    project()
    office, own = Api(staff), Api(customer_of("A-MILL"))
    event = office.write("events/", {**CALL, "programs": ["load-management"], "kind": "curtailment", "hours": 2})
    seen = own.write(f"events/{event['id']}/enrollments/{enrollment('MILL').pk}/acknowledge/")
    assert office.rows(f"events/{event['id']}/enrollments/")[0]["acknowledged_at"] == seen["at"]


def test_a_retry_is_not_shown_its_answer_once_the_account_is_unlinked(staff):
    event, own = Api(staff).write("events/", CALL), enrollment("T1")
    api = Api(user := customer_of(own.account.number))
    write = (f"events/{event['id']}/enrollments/{own.pk}/responses/", {"response": "opt-out"})
    assert api.write(*write, key="k") == api.write(*write, key="k")
    AccountLink.objects.filter(user=user).delete()
    assert "already done" in api.fails(409, *write, key="k")
    assert Response.objects.count() == 1
