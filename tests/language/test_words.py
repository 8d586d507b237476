import json
from datetime import date
from decimal import Decimal

import pytest
from django.template import Context, Template
from django.test import Client
from django.utils import translation

from portal.accounts.models import Role
from portal.audit import operations as audit
from portal.audit.models import AuditEvent
from portal.calendar import Days, Month, day_text
from portal.language import say
from portal.language.stored import recorded
from portal.notices.models import Notice
from portal.notices.operations import notify
from portal.ui.text import counted, listed
from tests.support.people import person, signed_in
from tests.support.spanish import english_on

DUE = say("Due {day}", day=day_text(date(2024, 1, 3)))


@pytest.fixture
def spanish():
    with translation.override("es"):
        yield


def test_words_are_shown_in_spanish_and_stored_in_english(spanish, staff):
    audit.record(staff, DUE, staff, details={"due": DUE})
    event = AuditEvent.objects.latest("id")
    assert [event.action, event.details["due"], f"{DUE}", json.loads(json.dumps(DUE))] == ["Due Jan 3, 2024"] * 4
    assert str(DUE) == "Vence el 3 ene 2024"
    assert str(listed([counted(1, "day"), counted(1200, "day")]) + ".") == "1 día y 1,200 días."


def test_a_page_escapes_values_and_keeps_the_decimal_point(spanish):
    values = {
        "days": Days(date(2024, 8, 1), date(2024, 8, 3)),
        "typed": say("Due {day}", day="<b>{day}"),
        "n": Decimal("1.5"),
    }
    shown = Template("{{ days }}; {{ typed }}; {{ n }}").render(Context(values))
    assert shown == "1 ago 2024 a 2 ago 2024; Vence el &lt;b&gt;{day}; 1.5"


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (DUE, "Vence el 3 ene 2024"),
        (Month(2024, 5).name, "mayo de 2024"),
        (
            "That comes to $1.50, and $2.00 was already posted. Other words.",
            "Eso suma $1.50, y ya se había registrado $2.00. Other words.",
        ),
        ("Wrote to the bank and waited", "Wrote to the bank and waited"),
        ("Mesa Farm 2024", "Mesa Farm 2024"),
    ],
)
def test_stored_words_are_translated_only_where_a_message_fits(spanish, stored, shown):
    assert (str(recorded(stored)), recorded(stored)) == (shown, stored)


def test_a_choice_follows_the_login_into_notices_but_not_into_the_office(db, staff):
    customer, other = person(Role.CUSTOMER, "one"), person(Role.CUSTOMER, "two")
    here = "http://testserver/programs/?a=1"
    for user in (customer, staff):
        assert signed_in(user).post("/language/", {"language": "es"}, HTTP_REFERER=here).url == here
        user.refresh_from_db()
    assert [signed_in(user).get("/")["Content-Language"] for user in (customer, other, staff)] == [
        "es",
        "en-us",
        "en-us",
    ]
    with translation.override("es"):
        notify([customer, other, staff, "bare@example.com"], DUE, DUE + ".")
    assert list(Notice.objects.order_by("id").values_list("subject", "body")) == [
        ("Vence el 3 ene 2024", "Vence el 3 ene 2024."),
        *[("Due Jan 3, 2024", "Due Jan 3, 2024.")] * 3,
    ]


def test_a_visitor_gets_the_browsers_language_until_they_choose(db):
    client = Client(headers={"accept-language": "es-MX,es;q=0.9"})
    assert '<html lang="es">' in client.get("/auth/login/").text
    assert client.get("/api/v1/docs/")["Content-Language"] == "en-us"
    assert client.post("/language/", {"language": "fr"}).status_code == 400
    assert client.post("/language/", {"language": "en-us"}, HTTP_REFERER="//elsewhere.example/").url == "/"
    assert '<html lang="en-us">' in client.get("/auth/login/").text


def test_the_check_for_english_finds_it_unless_it_is_marked():
    page = '<html lang="en-us"><p>Su cuenta <b>is held</b><br><i translate="no"><u>a</u> in</i><a title="Your bill">'
    assert english_on(page) == ["is held", "Your bill"]
