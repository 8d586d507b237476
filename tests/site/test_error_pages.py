import pytest
from django.db import OperationalError
from django.test import Client

from portal.accounts.models import Role
from portal.site.models import Utility
from tests.support.people import person, signed_in
from tests.support.spanish import english_on


def forbidden(client):
    client.force_login(person(Role.CUSTOMER))
    return client.get("/office/accounts/")


def too_many(client):
    return [client.post("/auth/password/reset/", {"email": "a@test.example"}) for _ in range(21)][-1]


def forged(client):
    client.handler.enforce_csrf_checks = True
    return client.post("/auth/login/")


ERRORS = [
    (403, forbidden, "Your login cannot use this page", "no tiene acceso"),
    (403, forged, "reload the page", "vuelva a cargar"),
    (404, lambda client: client.get("/nowhere/"), "may be mistyped", "mal escrita"),
    (429, too_many, "Wait a few minutes", "Espere unos minutos"),
]


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize(("status", "cause", "english", "spanish"), ERRORS)
def test_an_error_page_says_what_to_do_and_whom_to_call(db, language, status, cause, english, spanish):
    Utility.objects.create(id=1, contact="575 555 0100")
    response = cause(Client(headers={"accept-language": language}))
    assert response.status_code == status
    assert (english if language == "en" else spanish) in response.text
    assert ": 575 555 0100" in response.text
    assert bool(english_on(response.text)) == (language == "en")


def test_the_office_is_told_its_role(auditor):
    assert "Your role is auditor." in signed_in(auditor).get("/office/people/").text


def test_a_failure_is_explained_in_both_languages_without_the_database(db, monkeypatch):
    def fail():
        raise OperationalError

    monkeypatch.setattr(Utility, "current", fail)
    client = Client(raise_request_exception=False)
    broken, unread = client.get("/auth/login/"), client.post("/language/", {"language": "fr"})
    assert (broken.status_code, unread.status_code) == (500, 400)
    assert "The fault is ours" in broken.text and "La falla es nuestra" in broken.text
    assert "Go back and try again" in unread.text and "Regrese e inténtelo" in unread.text
