from datetime import date
from decimal import Decimal

import pytest
import time_machine

from portal.notices.models import Notice
from programs.applications import operations as applications
from programs.applications.models import Application
from programs.enrollment.acts import Act
from programs.events.models import Response
from programs.load_control import operations
from tests.support.data import settle
from tests.support.home import account, add_accounts, at, call, enrollment
from tests.support.spanish_reader import SpanishReader


@pytest.fixture
def clock(households):
    with time_machine.travel(at("2024-07-16 09:00")) as clock:
        yield clock


def test_from_applying_for_a_switch_to_its_credit_and_a_removal(clock, staff):
    add_accounts("CASA")
    reader = SpanishReader("CASA", "B1")
    assert "el 30 de septiembre" in reader.opens("/programs/savers-switch/")
    assert "es para hogares" in reader.sends("/apply/savers-switch/", account=account("B1").pk)
    reader.sends("/apply/savers-switch/", account=account("CASA").pk)
    assert "menos de 40 galones" in reader.sends(reader.url, air_conditioners=1, water_heaters=2, gallons=30)
    assert "Cada octubre" in reader.sends(reader.url, air_conditioners=2, water_heaters=1, gallons=40)
    reader.sends(reader.url)
    application, today = Application.objects.get(), date(2024, 7, 16)
    applications.make(application, "approve", Act(staff))
    applications.make(application, "schedule", Act(staff, data={"day": today, "window": "in the morning"}))
    assert "por la mañana" in reader.opens(application.get_absolute_url())
    fitted = {"day": today, "air-conditioner-1": "X1", "air-conditioner-2": "X2", "water_heaters": 1}
    applications.make(application, "install", Act(staff, data=fitted))
    own = application.enrollment
    operations.set_controlled(own, "air-conditioner-2", today, Act(staff, reason="Averiado."), controlled=False)
    assert "El compromiso dura" in reader.sends(f"/load-control/{own.pk}/leave/", last_day="2024-08-01")
    assert "160 de 160" in reader.opens(own.get_absolute_url())

    clock.move_to(at("2024-11-05 09:00"))
    lines = settle("2024-10").lines
    assert "1 aire acondicionado y 1 calentador de agua" in reader.opens(lines.get(enrollment=own).get_absolute_url())
    shops = reader.opens(lines.get(enrollment=enrollment("B1")).get_absolute_url())
    assert "14.5 toneladas" in shops and "$20.00 por tonelada" in shops
    operations.remove_for_tampering(own, today, Act(staff, reason="Puenteado."), costs=Decimal(90))
    assert "Baja por manipulación" in reader.opens(own.get_absolute_url())
    assert "Aire acondicionado 2 queda excluido" in (notices := reader.notices()) and "costos de $90.00" in notices


def test_opting_out_in_time_and_too_late(clock):
    reader = SpanishReader("T1")
    call("smart-thermostat", "2024-07-16 15:00", now="2024-07-16 09:00")
    call("smart-thermostat", "2024-07-17 15:00", now="2024-07-16 09:00")
    assert "Dispone de 5 exclusiones" in reader.notices()
    first, second = Notice.objects.filter(user=reader.user, personal=True).order_by("subject")
    assert "Excluirme de este evento" in reader.opens(first.link)
    assert "Usted se excluyó" in reader.sends(first.link)
    clock.move_to(at("2024-07-17 15:31"))
    assert "Es demasiado tarde" in reader.sends(second.link)
    assert Response.objects.filter(refusal__startswith="It is too late").count() == 1
