from datetime import date

import pytest
import time_machine

from portal.errors import Refusal
from programs.applications.models import Application
from programs.enrollment.acts import Act
from programs.load_control import operations
from programs.load_control.models import Device
from tests.support.data import load
from tests.support.home import add_accounts, apply, at, enrollment
from tests.support.people import signed_in

TODAY = "2024-05-10 09:00"
THERMOSTAT = {"thermostat": "Test 100", "central": True, "wifi": True}
COVERED = {"coverage": "on", "sized": "on"}


@pytest.fixture(autouse=True)
def newcomers(households):
    add_accounts("H", shops=["SHOP"])
    with time_machine.travel(at(TODAY)):
        yield


def move(staff, application, code, **data):
    page = signed_in(staff).post(f"/applications/{application.pk}/do/{code}/", data, follow=True).text
    application.refresh_from_db()
    return page


def schedule(staff, application, **approval):
    move(staff, application, "approve", **COVERED, **approval)
    return move(staff, application, "schedule", day="2024-05-10", window="in the morning")


@pytest.mark.parametrize(
    ("program", "number", "answers", "why"),
    [
        ("savers-switch", "H", {"air_conditioners": 0, "water_heaters": 1, "gallons": 50}, "cannot join by itself"),
        ("savers-switch", "H", {"air_conditioners": 1, "water_heaters": 1, "gallons": 39}, "under 40 gallons"),
        ("savers-switch", "H", {"air_conditioners": 1, "water_heaters": 2, "gallons": 40}, "1 at most"),
        ("savers-switch", "SHOP", {}, "for homes"),
        ("savers-switch", "S1", {}, "already in the program"),
        ("savers-switch", "T1", {"air_conditioners": 1, "water_heaters": 0, "in_all": 1}, "would take 2"),
        ("savers-switch-business", "H", {}, "for businesses"),
        ("savers-switch-business", "SHOP", {"tons": "5, 4.99", "central": True}, "4.99 tons is under 5"),
        ("smart-thermostat", "H", {**THERMOSTAT, "wifi": False}, "cannot go on without"),
        ("smart-thermostat", "S1", {**THERMOSTAT, "in_all": 2}, "would take 3"),
    ],
)
def test_each_rule_says_why(program, number, answers, why):
    with pytest.raises(Refusal, match=why):
        apply(program, number, TODAY, **answers)


def test_a_large_general_service_account_is_told_its_rate_is_the_obstacle():
    load("accounts", "account,name,class,state,rate_schedule\nSHOP,Test,commercial,NM,Large General Service")
    with pytest.raises(Refusal, match="is on Large General Service"):
        apply("savers-switch-business", "SHOP", TODAY)


def test_a_home_with_a_second_air_conditioner_can_be_in_both(staff):
    application = apply("savers-switch", "T1", TODAY, air_conditioners=1, water_heaters=0, in_all=2)
    schedule(staff, application)
    move(staff, application, "install", day="2024-05-10", **{"air-conditioner-1": "X1"})
    assert application.state == "in-service"


def test_only_the_units_that_got_a_switch_are_enrolled(staff):
    application = apply("savers-switch-business", "SHOP", TODAY, tons="5, 7.5 12", central=True)
    assert "Installation scheduled for May 10, 2024, in the morning" in schedule(staff, application)
    twice = {"air-conditioner-1": "sw 1", "air-conditioner-3": "SW1"}
    assert "SW1 is already in use" in move(staff, application, "install", day="2024-05-10", **twice)
    assert (application.state, Device.objects.count()) == ("approved", 0)
    move(staff, application, "install", day="2024-05-10", **{**twice, "air-conditioner-3": "SW3"})
    assert application.enrollment.equipment.tons == (5, 12)
    assert "SW3" in signed_in(staff).get("/office/devices/?q=sw3&where=in-use").text


def test_a_replaced_device_stays_on_record_and_can_go_elsewhere(staff):
    for number, serial, day in (("S1", "A", 1), ("S1", "B", 2), ("S2", "A", 3)):
        operations.fit(enrollment(number), "air-conditioner-1", serial, date(2024, 5, day), Act(staff))
    assert list(Device.objects.order_by("pk").values_list("serial", "enrollment__number", "removed_on")) == [
        ("A", "S1", date(2024, 5, 2)),
        ("B", "S1", None),
        ("A", "S2", None),
    ]


def test_coming_back_after_tampering_needs_approval_and_a_verified_installation(staff):
    operations.remove_for_tampering(enrollment("S2"), date(2024, 4, 1), Act(staff, at("2024-05-01 09:00"), "Bypassed."))
    application = apply("savers-switch", "S2", TODAY, air_conditioners=1, water_heaters=0)
    assert "I approve this account" in move(staff, application, "approve", **COVERED)
    schedule(staff, application, readmit="on", reason="A new tenant.")
    installed = {"day": "2024-05-10", "air-conditioner-1": "X1"}
    move(staff, application, "install", **installed)
    assert application.state == "approved"
    move(staff, application, "install", **installed, verified="on")
    assert Application.objects.get().state == "in-service"
