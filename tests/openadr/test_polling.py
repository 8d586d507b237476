from datetime import timedelta

import httpx
import pytest
from django.utils import timezone

from portal.api import operations
from programs.events import calling, responding
from programs.events.dispatch import Visit
from tests.support.api import issue
from tests.support.home import add_households, at, call, enrollment, import_events
from tests.support.people import customer_of

THERMOSTATS, SWITCHES = "smart-thermostat", "savers-switch"


@pytest.fixture(autouse=True)
def morning(vtn, time_machine):
    time_machine.move_to(at("2024-07-09 09:00"))
    add_households()


def called(program):
    return call(program, "2024-07-09 14:00", now="2024-07-09 09:00")


def test_an_aggregator_follows_its_own_program_through_an_opt_out_an_extension_and_a_cancellation(
    ven, staff, time_machine
):
    event, other, client = called(THERMOSTATS), called(SWITCHES), ven(staff, THERMOSTATS)
    assert [program.id for program in client.programs()] == [THERMOSTATS]
    assert client.find_program_by_name(THERMOSTATS) == client.program(THERMOSTATS)
    [seen] = client.events()
    assert (seen.program_id, seen.targets) == (THERMOSTATS, ["T1", "T2"])
    assert seen.intervals[0].interval_period.period == (event.start, event.end)
    assert [(p.type, p.values) for p in seen.intervals[0].payloads] == [("SIMPLE", [1])]
    assert client.get_event_by_id(str(other.pk)).status_code == client.get_program_by_id(SWITCHES).status_code == 404

    time_machine.shift(timedelta(minutes=1))
    responding.respond(Visit(event, enrollment("T1"), timezone.now()), "opt-out")
    later = client.event(seen.id)
    assert (later.targets, later.created, later.modified > seen.modified) == (["T2"], seen.created, True)
    calling.extend(event, at("2024-07-09 18:30"), now=timezone.now(), by=staff)
    assert client.event(seen.id).interval_period.period == (event.start, at("2024-07-09 18:30"))
    calling.cancel(event, now=timezone.now(), by=staff, reason="Rain")
    assert (client.events(), client.get_event_by_id(seen.id).status_code) == ([], 404)


def test_a_customer_learns_nothing_of_anyone_else(ven):
    called(THERMOSTATS), called(SWITCHES)
    client = ven(customer_of("T1"), THERMOSTATS, SWITCHES)
    assert [program.id for program in client.programs()] == [THERMOSTATS]
    assert [event.targets for event in client.events()] == [["T1"]]
    assert client.events(targets=["T2", "S1"]) == []


def test_events_are_filtered_and_paged(ven, staff):
    import_events(THERMOSTATS, "2024-06-03 14:00", "2024-06-04 14:00")
    called(SWITCHES)
    client = ven(staff, THERMOSTATS, SWITCHES)
    ids = [event.id for event in client.events()]
    assert len(ids) == 3
    assert [event.id for event in client.events(active=True)] == ids[:1]
    assert [event.id for event in client.events(programID=THERMOSTATS, skip=1, limit=1)] == ids[2:]
    assert [event.targets for event in client.events(targets=["S2", "B1"])] == [["S2"]]
    for bad in ({"limit": 51}, {"skip": -1}, {"active": "maybe"}, {"programID": "\0"}):
        assert client.get_events(**bad).json()["status"] == 400


def test_nothing_can_be_written_and_the_rest_of_the_standard_is_not_there(ven, admin):
    event, client = called(THERMOSTATS), ven(admin, THERMOSTATS)
    writes = [client.create_event({}), client.delete_event(str(event.pk)), client.update_program(THERMOSTATS, {})]
    assert [answer.status_code for answer in writes] == [405] * 3
    assert [answer.status_code for answer in (client.get_vens(), client.create_report({}))] == [404] * 2


def test_an_access_token_ends_in_an_hour_or_with_its_token(ven, staff, time_machine):
    first, second = ven(staff, THERMOSTATS), ven(staff, THERMOSTATS)
    operations.revoke(first.made_from, reason="", by=staff, now=timezone.now())
    assert (first.get_events().status_code, second.get_events().status_code) == (401, 200)
    time_machine.shift(timedelta(minutes=61))
    assert second.get_events().status_code == 401


def test_the_token_endpoint_follows_oauth(vtn, staff, live_server):
    (token, secret), (other, other_secret) = issue(staff), issue(staff, "events:read")
    grant = {"grant_type": "client_credentials"}
    good = {**grant, "client_id": token.client_id, "client_secret": secret}

    def error(**change):
        return httpx.post(f"{vtn}/auth/token", data={**good, **change}).json().get("error")

    assert error() is None
    assert error(client_secret="wrong") == error(client_id=other.client_id) == "invalid_client"
    assert error(client_id=other.client_id, client_secret=other_secret) == "unauthorized_client"
    assert error(grant_type="password") == "unsupported_grant_type"
    assert error(scope="write_events") == "invalid_scope"
    assert httpx.post(f"{vtn}/auth/token", json=good).json()["error"] == "invalid_request"

    asked = {**grant, "scope": "read_targets write_reports"}
    given = httpx.post(f"{vtn}/auth/token", data=asked, auth=(token.client_id, secret))
    assert (given.json()["scope"], "no-store" in given.headers["Cache-Control"]) == ("read_targets", True)
    bearer = {"Authorization": f"Bearer {given.json()['access_token']}"}
    assert httpx.get(f"{live_server.url}/api/v1/accounts/", headers=bearer).status_code == 401
    assert httpx.get(f"{vtn}/events").status_code == 401
