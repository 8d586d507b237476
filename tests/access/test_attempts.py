"""Guessing is limited. Link codes are in tests/accounts/test_linking.py, and API tokens in tests/api/test_tokens.py."""

import time
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal import auth as totp
from django.test import Client
from django.utils import timezone

from portal.api.guarding import FAILURES_PER_MINUTE
from portal.api.models import Token
from portal.notices.models import Notice
from tests.support.api import issue
from tests.support.people import PASSWORD

OPENADR = "/openadr3/3.1.0"
FORM = "application/x-www-form-urlencoded"


@pytest.fixture(autouse=True)
def still_clock(db, time_machine):
    time_machine.move_to("2024-07-09 12:00Z", tick=False)


def visitor(number):
    """Each from an address of its own, and with another port in its Host header."""
    return Client(REMOTE_ADDR=f"192.0.2.{number}", headers={"Host": f"testserver:{8000 + number}"})


def sign_in(client, user, password=PASSWORD):
    client.post("/auth/login/", {"login": user.email, "password": password})
    return client


def is_signed_in(client):
    return "_auth_user_id" in client.session


def test_five_wrong_passwords_from_anywhere_close_a_login_for_five_minutes(staff, time_machine):
    for number in range(5):
        sign_in(visitor(number), staff, "a guess")
    assert not is_signed_in(sign_in(visitor(5), staff))
    time_machine.shift(301)
    assert is_signed_in(sign_in(visitor(6), staff))


def test_one_address_cannot_try_a_password_on_many_logins(staff):
    for number in range(10):
        visitor(1).post("/auth/login/", {"login": f"{number}@test.example", "password": "a guess"})
    assert [is_signed_in(sign_in(visitor(number), staff)) for number in (1, 2)] == [False, True]


def test_five_wrong_second_factor_codes_stop_the_right_one_even_after_signing_in_again(staff, time_machine):
    totp.TOTP.activate(staff, secret := "A" * 32)

    def passes(number, code=None):
        code = code or totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))
        (client := sign_in(visitor(number), staff)).post("/auth/2fa/authenticate/", {"code": code})
        return is_signed_in(client)

    assert not any(passes(number, "000000") for number in range(5))
    assert not passes(5)
    time_machine.shift(301)
    assert passes(6)


def test_password_resets_are_limited_for_an_address_and_so_are_guesses_at_their_link(staff):
    before = Notice.objects.count()
    asked = [visitor(number).post("/auth/password/reset/", {"email": staff.email}) for number in range(6)]
    assert ([response.status_code for response in asked[-2:]], Notice.objects.count() - before) == ([302, 429], 5)
    guesses = [visitor(9).post(f"/auth/password/reset/key/1-guess{number}/") for number in range(21)]
    assert [guess.status_code for guess in guesses[-2:]] == [200, 429]


def ask_for_access(client_id, secret, more="", content_type=FORM):
    body = f"grant_type=client_credentials&client_id={client_id}&client_secret={secret}{more}"
    return Client().generic("POST", f"{OPENADR}/auth/token", body, content_type)


def test_wrong_openadr_secrets_are_limited_and_lock_no_good_client_out(staff):
    token, secret = issue(staff)
    guesses = [ask_for_access(token.client_id, number) for number in range(FAILURES_PER_MINUTE + 1)]
    assert [guess.status_code for guess in guesses[-2:]] == [401, 429]
    assert ask_for_access(token.client_id, secret).status_code == 200


def test_the_openadr_token_endpoint_takes_only_a_short_plain_form(staff):
    token, secret = issue(staff)
    for more in ("&pad=" + "x" * 5000, "&client_id=another"):
        assert ask_for_access(token.client_id, secret, more).json()["error"] == "invalid_request"
    assert ask_for_access(token.client_id, secret, content_type=f"{FORM}; charset=utf-16").status_code == 200


def test_an_openadr_access_token_opens_only_openadr_and_only_for_the_token_that_it_came_from(staff):
    token, secret = issue(staff)
    access = ask_for_access(token.client_id, secret).json()["access_token"]

    def status(path, bearer):
        return Client().get(path, headers={"Authorization": f"Bearer {bearer}"}).status_code

    programs = f"{OPENADR}/programs"
    assert [status(programs, access), status(programs, secret), status("/api/v1/programs/", access)] == [200, 401, 401]
    Token.objects.update(created_at=timezone.now() + timedelta(seconds=1))
    assert status(programs, access) == 401
