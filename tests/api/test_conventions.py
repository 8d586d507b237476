"""What every endpoint shares: keys, figures, paging and errors."""

import pytest
from django.db import OperationalError

from portal.accounts.models import Account, Role
from portal.api import idempotency
from portal.audit.models import AuditEvent
from portal.imports.models import Import
from programs.generation.models import TierEvent
from tests.support.api import Api, file
from tests.support.payments import payee
from tests.support.people import person
from tests.support.races import at_once

pytestmark = pytest.mark.django_db
ACCOUNT = {"number": "007", "name": "Test Mill", "customer_class": "industrial", "state": "NM"}
TIER = {"kw": "100", "rate": "0.05", "reason": "An order"}


@pytest.fixture
def api(staff):
    return Api(staff)


def test_a_key_sent_again_repeats_the_answer_and_not_the_write(api, staff):
    first = api.send("tiers/solar-small/", TIER, key="k")
    again = Api(staff).send("tiers/solar-small/", dict(reversed(TIER.items())), key="k")
    assert (again.status_code, again.content, again["Idempotent-Replayed"]) == (201, first.content, "true")
    assert "used for another request" in api.fails(422, "tiers/solar-small/", {**TIER, "kw": "101"}, key="k")
    assert "used for another request" in api.fails(422, "tiers/solar-medium/", TIER, key="k")
    assert TierEvent.objects.count() == 1
    Api(person(Role.STAFF, "other")).write("tiers/solar-small/", TIER, key="k")
    assert TierEvent.objects.count() == 2


def test_a_write_needs_a_key_and_a_failed_one_does_not_use_it_up(api):
    assert "Idempotency-Key" in api.fails(400, "accounts/", ACCOUNT, key="")
    api.fails(400, "accounts/", {**ACCOUNT, "state": "ZZ"}, key="k")
    assert not Account.objects.exists()
    assert api.write("accounts/", ACCOUNT, key="k")["number"] == "007"


def test_a_key_knows_a_file_by_its_content(api):
    def upload(content):
        body = {"kind": "meters", "uploads": file("m.csv", content)}
        return api.send("import-batches/", body, key="k", multipart=True).status_code

    assert [upload("meter,account\n1,1"), upload("meter,account\n1,1"), upload("meter,account\n1,2")] == [202, 202, 422]
    assert Import.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_one_key_sent_four_times_at_once_writes_once(staff):
    clients = [Api(staff) for _ in range(4)]
    answers = at_once(*(lambda api=api: api.send("tiers/solar-small/", TIER, key="k") for api in clients))
    assert ({answer.status_code for answer in answers}, TierEvent.objects.count()) == ({201}, 1)


@pytest.mark.django_db(transaction=True)
def test_a_write_is_made_though_sqlite_tires_of_waiting(api, monkeypatch):
    refusals = [OperationalError("database is locked")] * 2

    def busy(name):
        if refusals:
            raise refusals.pop()

    monkeypatch.setattr(idempotency, "lock", busy)
    api.write("tiers/solar-small/", TIER)
    assert (refusals, TierEvent.objects.count()) == ([], 1)


def test_a_json_number_never_becomes_a_float(api):
    body = '{"kw": 1234567.000001, "rate": %s, "reason": "An order"}'
    # A float would take this for 0.1, which is a good rate.
    assert "6 decimal places" in api.fails(400, "tiers/solar-small/", body % "0.100000000000000001")
    added = max(api.write("tiers/solar-small/", body % "0.070001")["tiers"], key=lambda tier: tier["number"])
    assert (added["capacity_kw"], added["rate"]) == ("1234567.000001", "0.070001")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("{", "cannot be read as JSON"),
        ("[]", "must be a JSON object"),
        ('{"kw": NaN}', "NaN is not a number"),
        ('{"kw": 1e99999999999999999999}', "beyond any limit"),
        ('{"kw": 1e999999, "rate": 1, "reason": "R"}', "kw: Ensure this value is less"),
        ('{"kw": 1, "kw": 2}', "gives kw twice"),
        ('{"reason": "\\ud800"}', "half of a character"),
        ('{"reason": "\\u0000"}', "a null"),
        ('{"kw": ' + "[" * 5000 + "]" * 5000 + "}", "nested too deeply"),
        ('{"kw": {}}', "kw: Give a text"),
        ('{"kw": [1, 2]}', "kw: Give one value"),
        ('{"kW": 1}', "kW: There is no such field"),
        (b"\xff\xff\xff", "cannot be read as JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_body_is_refused_with_its_cause(api, body, words):
    assert words in api.fails(400, "tiers/solar-small/", body)
    assert not TierEvent.objects.exists()


def test_every_error_has_one_shape(api):
    answers = {
        400: api.get("accounts/", stat="NM"),
        403: api.send("payments/1/hold/"),
        404: api.get("accounts"),
        405: api.send("accounts/1/", method="delete"),
        409: api.send("runs/", {"month": "2199-01"}),
        413: api.send("accounts/", {"name": "x" * 2**20}),
        415: api.send("accounts/", ACCOUNT, multipart=True),
    }
    assert {status: answer.json()["status"] for status, answer in answers.items()} == {s: s for s in answers}
    assert {tuple(answer.json()) for answer in answers.values()} == {("title", "status", "code", "detail", "fields")}
    assert answers[400].json()["fields"] == {"stat": ["There is no such field."]}
    assert api.get(f"accounts/{10**30}/meters/").status_code == 404


def test_pages_keep_their_filter_and_miss_nothing_as_rows_arrive(api):
    for number in range(5):
        payee(f"A{number}", "Mill" if number != 2 else "Farm")
    page = api.read("accounts/", q="mill", limit=2)
    payee("A5", "Mill")
    numbers = [row["number"] for row in page["results"]]
    while page["next"]:
        page = api.client.get(page["next"]).json()
        numbers += [row["number"] for row in page["results"]]
    assert numbers == ["A0", "A1", "A3", "A4", "A5"]
    assert [api.get("accounts/", **bad).status_code for bad in ({"limit": 501}, {"state": "ZZ"})] == [400, 400]


def test_a_change_touches_only_what_it_names_and_is_in_the_audit_trail(api, staff):
    made = api.write("accounts/", {**ACCOUNT, "government": True})
    assert (made["retail"], made["voltage"]) == (True, "secondary")
    path = f"accounts/{made['id']}/"
    assert "reason" in api.fails(400, path, {"city": "Hobbs"}, method="patch")
    assert "true or false" in api.fails(400, path, {"retail": "no", "reason": "R"}, method="patch")
    assert api.write(path, {"city": "Hobbs", "reason": "Moved"}, method="patch") == {**made, "city": "Hobbs"}
    event = AuditEvent.objects.latest("pk")
    assert (event.actor, event.reason, event.details) == (staff, "Moved", {"city": {"from": "", "to": "Hobbs"}})
    assert "already exists" in api.fails(400, "accounts/", ACCOUNT)
    api.write(f"{path}meters/", {"number": "M1"})
    assert [meter["number"] for meter in api.rows(f"{path}meters/")] == ["M1"]
