from datetime import date

import pytest

from programs.enrollment import operations
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from tests.support.contracts import premises, qf_row, solar_row, table
from tests.support.data import export, load, refusal

NET = {"program": "qf-nm", "capacity_kw": "8", "registration": "none", "loss_factor": "1.02"}


@pytest.fixture(autouse=True)
def accounts(db):
    premises("ROOF")
    premises("PLANT", "TX")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (solar_row(capacity_kw="0.499"), "column capacity_kw: solar-small takes 0.5 to 10 kW DC"),
        (solar_row(capacity_kw="10.001"), "column capacity_kw"),
        (solar_row(program="solar-medium", capacity_kw="10"), "takes over 10 to 100 kW DC"),
        (solar_row(rate=""), "column rate: solar-small needs this"),
        (solar_row(rate="13"), "column rate: '13' is outside the range"),
        (solar_row(program="solar-small-third-party"), "column owner"),
        (solar_row(owner="A-PLANT"), "takes no owner"),
        (solar_row(production_meter="S-ROOF"), "cannot also be the sales meter"),
        (solar_row(production_meter="P-NONE"), "there is no meter 'P-NONE'"),
        (solar_row(account="A-NONE"), "there is no account 'A-NONE'"),
        (solar_row(end="2019-12-31"), "before the start"),
        (solar_row(program="solar"), "column program"),
        (qf_row(capacity_kw="99.9"), "takes 100 kW or more"),
        (qf_row(registration="none"), "column registration"),
        (qf_row(metering="net"), "column metering"),
        (qf_row(loss_factor="1.02"), "has no loss factor"),
        (qf_row(location=""), "column location"),
        (qf_row(**{**NET, "capacity_kw": "1000"}), "must be registered"),
        (qf_row(**{**NET, "capacity_kw": "999", "registration": "company"}), "registers only"),
        (qf_row(**{**NET, "loss_factor": ""}), "column loss_factor"),
    ],
)
def test_a_row_that_makes_no_sense_is_refused(row, cause):
    assert cause in refusal("enrollments", table(row))
    assert not Enrollment.objects.exists()


@pytest.mark.parametrize(("kw", "metering"), [("10", "net"), ("10.001", "separate")])
def test_a_small_facility_defaults_to_net_metering(kw, metering):
    text = table(qf_row(**{**NET, "capacity_kw": kw, "metering": ""}))
    load("enrollments", text)
    assert export("enrollments")[0]["metering"] == metering
    assert load("enrollments", text).unchanged == 1


def test_one_meters_excess_is_never_credited_twice():
    rival = qf_row(**NET, account="A-ROOF", meter="S-ROOF", start="2024-01-01")
    assert "also credited under PLANT" in refusal("enrollments", table(solar_row(), rival))
    load("enrollments", table(solar_row(end="2024-01-01")))
    assert "also credited under ROOF, from 2024-01-01" in refusal("enrollments", table(rival))
    load("enrollments", table(solar_row(end="2023-12-31"), rival))
    assert Enrollment.objects.count() == 2


def test_an_enrollment_cannot_change_family():
    load("enrollments", table(solar_row()))
    assert "stored as solar-small" in refusal("enrollments", table(qf_row(enrollment="ROOF")))


def test_a_meter_on_another_account_is_pointed_out():
    assert "S-PLANT is not on account A-ROOF" in load("enrollments", table(solar_row(meter="S-PLANT"))).notes[0]


@pytest.mark.parametrize("end", ["", "2024-07-01"])
def test_an_old_file_cannot_reopen_what_was_ended_in_the_portal(staff, end):
    load("enrollments", table(solar_row()))
    operations.end(Enrollment.objects.get(), date(2024, 6, 30), Act(staff, reason="Moved away"))
    assert "ended in the portal, on 2024-06-30" in refusal("enrollments", table(solar_row(end=end)))
    assert load("enrollments", table(solar_row(end="2024-06-30"))).unchanged == 1


EARLIER = solar_row(end="2023-12-31")
LATER = solar_row(enrollment="NEXT", start="2024-01-01", follows="ROOF")


def test_a_transfer_survives_export_and_import_and_uses_its_tier_once():
    load("enrollments", table(LATER, EARLIER))
    exported = export("enrollments")
    assert {row["enrollment"]: row["follows"] for row in exported} == {"NEXT": "ROOF", "ROOF": ""}
    assert load("enrollments", table(*exported)).unchanged == 2
    assert sum(int(row["used_kw"]) for row in export("tiers")) == 6
    assert load("enrollments", table(LATER | {"follows": ""})).replaced == 1
    assert sum(int(row["used_kw"]) for row in export("tiers")) == 12


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([LATER], "there is no enrollment 'ROOF'"),
        ([LATER | {"follows": "NEXT"}], "NEXT must end before this enrollment starts"),
        ([EARLIER, qf_row(start="2024-01-01", follows="ROOF")], "so qf-tx cannot take it over"),
        ([EARLIER, LATER, LATER | {"enrollment": "THIRD"}], "ROOF is already followed by NEXT"),
    ],
)
def test_a_link_that_no_transfer_could_make_is_refused(rows, cause):
    assert cause in refusal("enrollments", table(*rows))
    assert not Enrollment.objects.exists()


def test_a_file_can_neither_close_a_chain_nor_lift_a_transfer_made_in_the_portal():
    load("enrollments", table(EARLIER, LATER | {"end": "2024-12-31"}))
    assert "itself follows on" in refusal("enrollments", table(solar_row(start="2025-01-01", end="", follows="NEXT")))
    Enrollment.objects.filter(number="ROOF").update(ended_here=True)
    assert "took over from ROOF in the portal" in refusal("enrollments", table(LATER | {"follows": ""}))
