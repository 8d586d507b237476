"""Both applications, through their pages."""

import html
import re
from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from portal.accounts.models import Account, Meter
from portal.calendar import Month
from portal.errors import Refusal
from programs.applications import agreements, drafts, operations
from programs.applications.models import PROCESSES, Side
from programs.enrollment.acts import Act
from programs.interruptible import equipment, queries, rules
from programs.interruptible.applying.eligibility import barred
from programs.interruptible.models import Bid
from settlement.ledger.models import PostedLine
from tests.support.people import customer_of, signed_in
from tests.support.plants import plant, running, site
from tests.support.races import at_once
from tests.support.reader import SpanishReader

CONTACT = {"first_name": "Test manager", "first_email": "manager@test.example"}
EVERY_TEST = ["meter-path", "control-path", "control"]


class Applicant:
    def __init__(self, program, staff, name="MILL", history=1400, **account):
        site(name, **account)
        if history:
            running("2023-06", "2023-09", kw=history, name=name)
        self.user, self.staff, self.meter = customer_of(f"A-{name}"), staff, Meter.objects.get(number=f"M-{name}")
        self.application = drafts.start(PROCESSES[program], self.meter.account, Act(self.user))

    def post(self, by, route, *args, data):
        url = reverse(f"applications:{route}", args=[self.application.pk, *args])
        page = signed_in(by).post(url, data, follow=True).text
        self.application.refresh_from_db()
        return page

    def step(self, code, **data):
        return self.post(self.user, "step", code, data={"meter": self.meter.pk, **data})

    def submit(self):
        self.step("contacts", **CONTACT)
        return self.post(self.user, "review", data={})

    def move(self, code, by=None, **data):
        return self.post(by or self.staff, "move", code, data=data)

    def sign(self):
        agreement = self.application.agreements.get(void=False)
        for side, by in ((Side.UTILITY, self.staff), (Side.CUSTOMER, self.user)):
            agreements.sign(agreement, side, "Test signer", agreement.document.sha256, Act(by))

    def passes(self, day, subjects=("meter-path",)):
        self.move("test", subjects=subjects, tested_on=day, passed="yes")

    @property
    def agreement(self):
        return queries.customer(self.application.enrollment, Month(2024, 6)).agreement


def for_ico(staff, option="80:one-hour", expected_kw="", **more):
    applicant = Applicant("ico", staff, **more)
    applicant.step("load", firm_kw=400, expected_kw=expected_kw)
    applicant.step("option", option=option)
    applicant.submit()
    return applicant


def for_soico(staff, **more):
    applicant = Applicant("soico", staff, **more)
    applicant.step("load")
    bids = {"one-hour-40-limited": ("5", 500), "none-80-unconstrained": ("9", 400)}
    applicant.step(
        "bids", **{f"{n}-{cell}": v for cell, bid in bids.items() for n, v in zip(("rate", "firm"), bid, strict=True)}
    )
    applicant.step("control", control="remote")
    applicant.submit()
    return applicant, *applicant.application.interruptible_bids.order_by("pk")


@pytest.fixture(autouse=True)
def february(now):
    now("2024-02-01T09:00")


@pytest.mark.parametrize(
    ("schedule", "allowed"),
    [
        ("Large General Service - Transmission", True),
        ("Primary General Stand-by", False),
        ("Small General", False),
        ("", False),
    ],
)
def test_the_rate_schedule(schedule, allowed):
    site(schedule=schedule)
    assert (not barred(Account.objects.get(), date(2024, 2, 1))) == allowed


@pytest.mark.parametrize(
    ("history", "answers", "says"),
    [
        (1400, {"firm_kw": 1100}, "You can interrupt 300 kW"),
        (1400, {"firm_kw": 1101}, "leaves 299 kW to interrupt"),
        (lambda day: 699 if day.month == 9 else 1400, {}, "In September 2023 you had only 299 kW"),
        (None, {}, "do not have the whole summer of 2023"),
        (1400, {"expected_kw": 1499}, "only for a rise of 100 kW"),
        (1400, {"expected_kw": 1500}, "You can interrupt 1,100 kW"),
        (1400, {}, "$69,776"),
    ],
)
def test_the_load_must_qualify(staff, history, answers, says):
    assert says in Applicant("ico", staff, history=history).step("load", **{"firm_kw": 400, **answers})


@pytest.mark.parametrize(
    ("signed", "start", "first_credit", "hours"),
    [
        ("2024-03-01T23:59:58", "2024-03-01", "2024-04", 60),
        ("2024-03-01T23:59:59", "2024-03-01", "2024-04", 60),
        ("2024-03-02T00:00:00", "2025-01-01", "2025-01", 80),
    ],
)
def test_the_march_1_rule(now, staff, signed, start, first_credit, hours):
    applicant = for_ico(staff)
    applicant.move("approve")
    applicant.passes("2024-02-01")
    now(signed)
    applicant.sign()
    applicant.move("begin-service", hours=60)
    agreement = applicant.agreement
    assert (str(agreement.active.start), str(rules.first_credit_month(agreement, None))) == (start, first_credit)
    assert agreement.hours_in(Month.of(agreement.active.start)) == hours
    assert applicant.application.enrollment.interruptible_contacts.get().email == "manager@test.example"


def test_no_notice_waits_for_all_its_tests_and_an_estimate_is_kept(staff):
    applicant = for_ico(staff, "80:none", 2400, history=None)
    applicant.move("approve", expected_kw=2000)
    applicant.sign()
    applicant.passes("2024-02-01")
    assert "not possible now" in applicant.move("begin-service", hours=70)
    applicant.passes("2024-02-01", EVERY_TEST)
    applicant.move("begin-service", hours=70)
    assert [(year, stated.kw, stated.basis) for year, stated in applicant.agreement.stated.items()] == [
        (2024, 1600, "estimated-new")
    ]


def test_the_cap_counts_agreements_and_approvals(staff):
    plant("BIG", cil_kw=84000)
    first, second = for_ico(staff), for_ico(staff, name="GIN")
    first.move("approve")
    assert "would pass the program&#x27;s cap of 85,000 kW" in second.move("approve")
    first.move("withdraw", reason="Changed our mind.")
    second.move("approve")
    second.sign()
    second.passes("2024-02-01")
    second.move("begin-service", hours=70)
    first = for_ico(staff, name="KILN")
    assert "Only 0 kW is left" in first.move("approve")


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_approvals_at_once_cannot_pass_the_cap(staff):
    plant("BIG", cil_kw=83500)
    waiting = [for_ico(staff, name=name).application for name in "ABC"]
    results = at_once(*(lambda a=a: operations.make(a, "approve", Act(staff)) for a in waiting))
    assert sorted(type(result).__name__ for result in results) == ["NoneType", "Refusal", "Refusal"]


def test_a_bid_is_countered_agreed_and_accepted(staff):
    applicant, one_hour, no_notice = for_soico(staff)
    applicant.move("reject-bid", bid=no_notice.pk)
    applicant.move("counter", bid=one_hour.pk, rate="4.50")
    assert "not possible now" in applicant.move("approve", bid=one_hour.pk)
    one_hour.refresh_from_db()
    applicant.move("answer", applicant.user, offer=str(one_hour), accepts="yes")
    applicant.move("approve", bid=one_hour.pk)
    applicant.sign()
    applicant.passes("2024-02-01")
    applicant.move("begin-service")
    terms = applicant.agreement.terms(Month(2024, 6))
    assert (terms.rate, terms.firm_kw, terms.hours, terms.four_in_24) == (4.5, 500, 40, True)
    assert applicant.agreement.active.last == date(2024, 9, 30)
    assert not PostedLine.objects.exists()


@pytest.mark.parametrize(
    ("time", "in_time"), [("2024-05-01T23:59:58", True), ("2024-05-01T23:59:59", True), ("2024-05-02T00:00:00", False)]
)
def test_signing_by_may_1_takes_the_deposit(now, staff, time, in_time):
    applicant, _, no_notice = for_soico(staff)
    applicant.move("approve", bid=no_notice.pk)
    now(time)
    if in_time:
        applicant.sign()
    else:
        with pytest.raises(Refusal, match="had to be signed by May 1, 2024"):
            applicant.sign()
    assert list(PostedLine.objects.values_list("kind", "amount")) == [("control_deposit", -1000)] * in_time


@pytest.mark.parametrize(
    ("tested", "rates"), [(date(2024, 6, 1), [9, 9, 9]), (date(2024, 6, 2), [5, 9, 9]), (date(2024, 7, 31), [5, 5, 9])]
)
def test_the_one_hour_fallback_lasts_through_the_month_of_the_test(staff, tested, rates):
    applicant, one_hour, no_notice = for_soico(staff)
    applicant.move("approve", bid=no_notice.pk, fallback=one_hour.pk)
    applicant.sign()
    applicant.passes("2024-02-01")
    applicant.move("begin-service")
    assert applicant.agreement.terms(Month(2024, 9)).notice == "one-hour"
    equipment.record(applicant.application.enrollment, EVERY_TEST, tested, True, Act(staff))
    assert [applicant.agreement.terms(Month(2024, n)).rate for n in (6, 7, 8)] == rates


@pytest.mark.parametrize(("tested", "state"), [("2024-06-01", "in-service"), ("2024-06-02", "approved")])
def test_with_no_fallback_the_equipment_must_be_tested_by_june_1(now, staff, tested, state):
    applicant, _, no_notice = for_soico(staff)
    applicant.move("approve", bid=no_notice.pk)
    applicant.sign()
    now("2024-06-03T09:00")
    applicant.passes(tested, EVERY_TEST)
    applicant.move("begin-service")
    assert applicant.application.state == state


def test_the_grid_and_the_switch_are_checked(staff):
    applicant = Applicant("soico", staff, voltage="secondary")
    applicant.step("load")
    assert "Make at least one bid" in applicant.step("bids")
    assert "needs both figures" in applicant.step("bids", **{"rate-none-40-limited": 5})
    applicant.step("bids", **{"rate-none-40-limited": 5, "firm-none-40-limited": 0})
    assert "not offered at secondary voltage" in applicant.step("control", control="switch")


def test_a_bidder_answers_a_counter_offer_in_spanish(now, staff):
    now("2024-03-01T09:00")
    bidder, bid, _ = for_soico(staff)
    reader, application = SpanishReader(bidder.user, str(staff), *CONTACT.values()), bidder.application
    operations.make(application, "counter", Act(staff, data={"bid": bid, "rate": Decimal("3.50")}))
    url = reverse("applications:move", args=[application.pk, "answer"])
    offer = html.unescape(re.search('name="offer" value="(.*?)"', reader.read(url))[1])
    assert "Contraoferta aceptada para" in reader.read(url, {"offer": offer, "accepts": "yes"})
    assert Bid.objects.get(pk=bid.pk).status == Bid.Status.AGREED
