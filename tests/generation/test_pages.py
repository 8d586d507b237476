from datetime import UTC, date, datetime

import pytest

from portal.accounts.models import Meter
from programs.applications.models import Application
from tests.support.data import load
from tests.support.people import signed_in
from tests.support.solar import apply, approve, draft, put_in_service, site, tier, tiers

pytestmark = pytest.mark.django_db
SITE = {"amps": 200, "service": "240", "own_site": "on"}


def test_staff_enter_a_paper_application_with_its_time(staff, auditor, time_machine):
    time_machine.move_to("2024-03-10 18:00Z")
    account, client = site(number="007"), signed_in(staff)
    assert (
        "no account with that"
        in client.post("/office/applications/paper/", {"process": "generation", "account": "7"}).text
    )
    url = client.post("/office/applications/paper/", {"process": "generation", "account": "007"}).url
    assert [signed_in(user).get(url).status_code for user in (account.users.get(), auditor)] == [404, 404]
    client.post(url + "steps/system/", {"technology": "solar", "kw": 5, "ownership": "own"})
    client.post(url + "steps/site/", {**SITE, "stated_kwh": 9000})
    client.post(url + "steps/installer/", {"installer": ""})
    assert "cannot be in the future" in client.post(url + "review/", {"received_at": "2024-03-11T09:00"}).text
    client.post(url + "review/", {"received_at": "2024-03-04T09:30"})
    application = Application.objects.get()
    assert (application.received_at, tier(application)) == (datetime(2024, 3, 4, 16, 30, tzinfo=UTC), 1)
    assert application.deadlines.get(code="diagram").due_on == date(2024, 4, 4)
    assert "on paper" in signed_in(account.users.get()).get(url).text


def test_other_meters_on_the_property_count_toward_its_use(time_machine):
    time_machine.move_to("2024-01-10 18:00Z")
    account, stranger = site(number="H"), site().meters.get()
    load("meters", "meter,account\nBARN,H")
    load("reads", "meter,start,end,delivered_kwh\nS-H,2023-01-01,2023-12-31,5000\nBARN,2023-01-01,2023-12-31,4000")
    house, barn = (Meter.objects.get(number=number).pk for number in ("S-H", "BARN"))
    client, url = signed_in(account.users.get()), draft(6, account=account).get_absolute_url()
    assert "120% of the 5,000 kWh" in client.post(url + "steps/site/", {**SITE, "meter": house}).text
    assert (
        "valid choice" in client.post(url + "steps/site/", {**SITE, "meter": house, "other_meters": [stranger.pk]}).text
    )
    client.post(url + "steps/site/", {**SITE, "meter": house, "other_meters": [house, barn]})
    client.post(url + "review/")
    assert Application.objects.get().project.use_kwh == 9000


def test_a_discarded_draft_is_gone_and_a_new_one_can_begin():
    application = draft(5)
    client, url = signed_in(application.created_by), application.get_absolute_url()
    assert [client.post(url + "discard/").url for _ in range(2)] == ["/", "/"]
    assert client.get(url).status_code == 404
    again = client.post("/apply/generation/?kw=7&ownership=%00&other=1", {"account": application.account_id}).url
    assert (again != url, Application.objects.latest("pk").answers) == (True, {"kw": "7"})


@pytest.mark.parametrize(
    "query", ["kw=", "kw=NaN", "kw=1e999", "kw=-1", "kw=5000", "kw=%00", "ownership=x", "stated_kwh=0"]
)
def test_an_estimate_that_cannot_be_made_says_so(client, query):
    for page in ("solar", "biomass", "large-solar"):
        assert "That would not qualify" in client.get(f"/programs/{page}/?{query}").text


def test_staff_change_tiers_and_an_auditor_cannot(staff, auditor):
    changes = {"1/": {"kw": 120, "reason": "Order"}, "new/": {"kw": 50, "rate": "0.06", "reason": "Order"}}
    for user, status in ((auditor, 403), (staff, 302)):
        for path, form in changes.items():
            assert signed_in(user).post(f"/office/solar/tiers/solar-small/{path}", form).status_code == status
    assert tiers("solar-small") == {1: "0/120", 2: "0/100", 3: "0/100", 4: "0/50"}


def test_staff_end_an_enrollment_and_its_capacity_stays_used(staff):
    application = apply(5)
    approve(application, staff)
    enrollment = put_in_service(application, staff)
    signed_in(staff).post(
        f"/office/enrollments/{enrollment.pk}/end/", {"last_day": enrollment.start, "reason": "Removed"}
    )
    enrollment.refresh_from_db()
    assert (enrollment.end, tiers("solar-small")[1]) == (enrollment.start, "5/100")
    assert "ends on" in application.created_by.notices.latest("pk").subject


def test_only_those_who_can_apply_are_asked_to(client, staff, auditor):
    readers = (client, signed_in(site().users.get()), signed_in(staff), signed_in(auditor))
    assert ["Start an application" in reader.get("/programs/solar/").text for reader in readers] == [*[True] * 3, False]


def test_a_third_party_does_not_learn_the_account_number_from_an_agreement(staff):
    owner = site("third-party")
    approve(application := apply(5, account=site(number="70011223", name="Test host"), owner=owner), staff)
    pages = [signed_in(owner.users.get()).get(a.get_absolute_url()).text for a in application.agreements.all()]
    assert [("Test host" in page, "70011223" in page) for page in pages] == [(True, False)] * 2
