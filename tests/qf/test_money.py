"""April 2024 has 720 hours. In most cases real time is $30, day ahead $20, and output 100 kWh an hour."""

from datetime import date

import pytest

from portal.calendar import Month
from settlement.runs import operations as runs
from settlement.runs.chunks import settle_chunk
from tests.support.contracts import qf
from tests.support.data import export, held, intervals_file, load, posted, prices_file, proposed, settle

pytestmark = pytest.mark.django_db
NM = {"program": "qf-nm", "loss_factor": "1.05"}
SMALL = {**NM, "registration": "none", "capacity_kw": "500"}


def amounts(month="2024-04"):
    return {kind: amount for (_, _, kind), amount in posted(settle(month)).items()}


def schedule(*rows):
    load("schedules", "\n".join(["enrollment,start,mwh,submitted_at", *(f"PLANT,{row}" for row in rows)]))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({**NM, "registration": "self"}, {"energy_day_ahead": "105.00", "service_charge": "-215.00"}),
        (
            {**NM, "registration": "company"},
            {"energy": "2268.00", "market_charges": "-8.00", "service_charge": "-215.00"},
        ),
        (
            {**NM, "registration": "company", "start": "2024-04-21", "retail": "yes"},
            {"energy": "756.00", "market_charges": "-8.00", "registration_fee": "-1000.00"},
        ),
        ({**SMALL, "retail": "yes"}, {"energy": "2268.00"}),
        ({**SMALL, "end": "2024-04-01"}, {"energy": "75.60", "service_charge": "-215.00"}),
        ({**NM, "registration": "", "capacity_kw": "10", "retail": "yes"}, {"net_energy": "31.50"}),
        ({**SMALL, "metering": "load-displacement"}, {"service_charge": "-215.00"}),
        (
            {"registration": "self", "retail": "yes"},
            {"energy_day_ahead": "40.00", "energy": "90.00", "service_charge": "-215.00"},
        ),
        (
            {"registration": "company", "start": "2024-04-01"},
            {
                "energy": "2160.00",
                "market_charges": "-8.00",
                "scheduling_charge": "-190.00",
                "registration_fee": "-1000.00",
                "service_charge": "-215.00",
            },
        ),
        (
            {"registration": "forced"},
            {
                "energy": "2160.00",
                "market_charges": "-8.00",
                "forced_registration_charges": "-5.00",
                "service_charge": "-215.00",
            },
        ),
        ({"end": "2024-03-31"}, {}),
    ],
)
def test_every_registration_and_metering_form(terms, expected):
    qf(**terms)
    load("prices", prices_file("2024-04", 30))
    load("prices", prices_file("2024-04", 20, minutes=60))
    load("intervals", intervals_file("S-PLANT", "2024-04", 100))
    load("reads", "meter,start,end,delivered_kwh,received_kwh\nS-PLANT,2024-04-01,2024-04-30,200,1200")
    schedule("2024-04-10 12:00,2,2024-04-09 08:00", "2024-04-11 12:00,3,2024-04-10 15:00")
    charges = [f"PLANT,2024-04-25 00:00,{row}" for row in ("RNU,10.50", "URD,($2.50)", "frqfmc,5")]
    load("market-charges", "\n".join(["enrollment,start,charge,amount", *charges, "PLANT,2024-05-01 00:00,RNU,99"]))
    assert amounts() == expected
    assert held() == {}


@pytest.mark.parametrize("minutes", [1, 5, 15, 60])
def test_an_interval_takes_the_mean_of_the_prices_inside_it(minutes):
    qf(start="2024-04-30")
    load("prices", prices_file("2024-04", lambda start: -10 if start.minute < 5 else 1))
    load(
        "intervals",
        intervals_file("S-PLANT", "2024-04", lambda s: minutes * 100 if s.day == 30 else None, minutes=minutes),
    )
    assert amounts()["energy"] == "12.00"  # 144 MWh at (11 − 10) ÷ 12 dollars


@pytest.mark.parametrize(("month", "hours"), [("2024-03", 743), ("2024-11", 721)])
def test_a_240_megawatt_plant_at_the_price_cap_is_exact_over_a_clock_change(month, hours):
    qf(capacity_kw="240000")
    load("prices", prices_file(month, 4000))
    load("intervals", intervals_file("S-PLANT", month, 20_000, minutes=5))
    assert amounts(month)["energy"] == f"{hours * 240 * 4000}.00"


@pytest.mark.parametrize(
    ("hour", "submitted", "kind"),
    [
        ("2024-03-10T23:00-05:00", "2024-03-09T16:00:00Z", "energy_day_ahead"),
        ("2024-03-10T23:00-05:00", "2024-03-09T16:00:01Z", "energy"),
        ("2024-03-11T00:00-05:00", "2024-03-10T15:00:00Z", "energy_day_ahead"),
        ("2024-03-11T00:00-05:00", "2024-03-10T15:00:01Z", "energy"),
    ],
)
def test_the_texas_cutoff_is_ten_central_inclusive(hour, submitted, kind):
    qf(registration="self")
    load("prices", prices_file("2024-03", 30))
    load("prices", prices_file("2024-03", 20, minutes=60))
    schedule(f"{hour},1,{submitted}")
    assert set(amounts("2024-03")) == {kind, "service_charge"}


def test_a_hold_names_every_gap_and_keeps_back_the_fees_too():
    qf()
    load("prices", prices_file("2024-04", lambda start: None if (start.day, start.hour) == (3, 7) else 30))
    load("intervals", intervals_file("S-PLANT", "2024-04", lambda start: "" if start.day in (9, 12) else 1))
    assert amounts() == {}
    assert held()["2024-04", "PLANT"] == (
        "Meter S-PLANT has no received kWh from Apr 9, 2024, 00:00 CDT to Apr 10, 2024, 00:00 CDT, and 1 later gap. "
        "HUB has no real-time price from Apr 3, 2024, 07:00 CDT to Apr 3, 2024, 08:00 CDT."
    )


def test_a_negative_balance_carries_forward_and_payment_is_due_on_the_twentieth():
    qf(registration="self")
    assert proposed(settle("2024-03")) == {}
    load("prices", prices_file("2024-04", 20, minutes=60))
    schedule("2024-04-10 12:00,50,2024-04-09 08:00")
    assert proposed(settle("2024-04")) == {"A-PLANT": "570.00"}
    assert export("payments")[0]["due_date"] == "2024-05-20"


def test_net_energy_counts_a_negative_mean_as_it_is():
    qf(**SMALL, metering="net", retail="yes")
    load("prices", prices_file("2024-04", -10))
    load("reads", "meter,start,end,delivered_kwh,received_kwh\nS-PLANT,2024-04-01,2024-04-30,0,1000")
    assert amounts() == {"net_energy": "-10.50"}


def test_lines_that_a_failed_run_posted_keep_their_due_date():
    qf(registration="company")
    load("prices", prices_file("2024-04", 30))
    load("intervals", intervals_file("S-PLANT", "2024-04", 100))
    run = runs.create_run(Month(2024, 4), today=date(2024, 5, 5), dry_run=False, origin="command")
    for chunk_id in runs.plan(run.pk):
        settle_chunk(chunk_id)
    runs.fail(run.pk, "The worker stopped.")
    assert settle("2024-04").payments.get().due_on == date(2024, 5, 20)
