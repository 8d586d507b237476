from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone, translation

from portal.tariffs.filed import filed_tariffs
from programs.applications import deadlines
from programs.applications.models import Application
from programs.enrollment.acts import Act
from programs.generation.catalogue import PROGRAMS, TITLES
from tests.support.people import signed_in
from tests.support.solar import apply, approve, do, put_in_service, refile, site
from tests.support.spanish_reader import SpanishReader

pytestmark = pytest.mark.django_db


def test_a_customer_goes_from_estimate_to_service_in_spanish(staff):
    account = site("residential")
    reader = SpanishReader(account.number)
    reader.names += [account.name, reader.user.name, "A reason", "A Name"]
    for page in ("solar", "large", "biomass"):
        reader.opens(reverse(f"generation:{page}"))
    assert "Ningún programa acepta 5,000 kW DC" in reader.opens(reverse("generation:solar") + "?kw=5000")
    reader.opens(start := reverse("applications:start", args=["generation"]))
    reader.sends(start, account=account.pk)
    application = Application.objects.get()

    def step(code, **answers):
        return reader.sends(reverse("applications:step", args=[application.pk, code]), **answers)

    step("system", technology="solar", kw="6", ownership="own")
    wiring = {"amps": 200, "service": "240", "own_site": "on"}
    assert "Un sistema de hasta 0.7 kW" in step("site", stated_kwh=1000, **wiring)
    step("site", stated_kwh=12000, **wiring)
    step("installer")
    assert "Solicitud recibida" in reader.sends(reverse("applications:review", args=[application.pk]))
    deadlines.remind_and_flag(Act(None, timezone.now() + timedelta(days=26)))
    deadline = application.deadlines.get(code="diagram")
    do(application, "extend", staff, deadline=deadline, due_on=deadline.due_on + timedelta(days=9))
    upload = {"kind": "diagram", "file": SimpleUploadedFile("plano.pdf", b"%PDF-1.5")}
    reader.sends(reverse("applications:upload", args=[application.pk]), **upload)
    reader.sends(reverse("applications:move", args=[application.pk, "withdraw"]))

    # Whatever language it is issued in, an agreement is English.
    with translation.override("es"):
        approve(application, staff)
    for agreement in application.agreements.all():
        assert 'the program "Solar*Rewards, small"' in agreement.text
        url = agreement.get_absolute_url()
        assert "El acuerdo está en inglés" in reader.opens(url)
        reader.sends(url, side="customer", name="A Name", agreed="on", sha256=agreement.document.sha256)
    reader.opens(put_in_service(application, staff).get_absolute_url())

    assert "Aprobada a $0.13 por kWh por 12 años" in reader.opens(application.get_absolute_url())
    assert "Recordatorio: “Enviar el diagrama unifilar”" in reader.notices()
    assert application.entries.filter(title=f"REC purchase contract signed for {account.name}").exists()


def test_only_riderbooks_own_reasons_are_translated(staff):
    for tier in (1, 2):
        refile("solar-small", f"tier_{tier}_kw", "5", timezone.localdate() - timedelta(days=9))
    later = apply(5)
    do(later, "update", staff, reason="Application received")
    apply(5, by=staff, received_at=timezone.now() - timedelta(days=2))
    page = SpanishReader(later.account.number).opens(later.get_absolute_url())
    assert "Pasó al nivel 2 a $0.10 por kWh" in page
    assert "Se recibió una solicitud en papel antes que esta." in page
    assert 'translate="no">Application received<' in page


def test_the_public_page_gives_the_installation_day_that_the_tariff_has(staff):
    assert "on or after Feb 9, 2009" in signed_in(staff).get(reverse("generation:solar")).text
    refile("generation", "installed_from", "20100301", timezone.localdate())
    assert "on or after Mar 1, 2010" in signed_in(staff).get(reverse("generation:solar")).text


def test_the_translated_titles_are_the_filed_ones():
    assert {code: filed_tariffs()[code].title for code in PROGRAMS} == TITLES
