import re
import time

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value

from portal.accounts.models import Account
from tests.support.data import load
from tests.support.joining import last_mail, link_account, sign_up
from tests.support.people import PASSWORD

pytestmark = pytest.mark.browser
ACCOUNTS = """
    account,name,class,state,email,address
    001,Test Home,residential,NM,holder@test.example,1 Test Road
    002,Test Shop,commercial,NM,,2 Test Road
"""


def test_a_customer_signs_up_and_links_one_account_by_code_and_one_through_staff(visit, staff):
    load("accounts", ACCOUNTS)
    customer = visit()
    customer.page.goto("/link/?next=/statements/")
    customer.inspect("sign-in")
    customer.follow("Create a login")
    customer.inspect("sign-up")
    sign_up(customer, "new@test.example")
    assert "/link/" in customer.page.url
    customer.inspect("link")
    link_account(customer, Account.objects.get(number="001"))
    assert customer.page.url.endswith("/statements/")

    customer.page.goto("/link/")
    customer.follow("ask our staff")
    for label, text in {
        "Account number": "002",
        "Name on the account": "Test Shop",
        "Service address": "2 Test",
    }.items():
        customer.fill(label, text)
    customer.press("Send request")
    customer.sees("Your request is with our staff")

    office = visit(staff)
    office.follow("Check a request to link account 002")
    office.inspect("link-request")
    office.page.get_by_label("Approve").check()
    office.fill("How you checked", "Called the number on file.")
    office.press("Decide")
    office.sees("The request is approved")
    customer.page.goto("/profile/")
    customer.sees("Test Home", "Test Shop")
    customer.inspect("profile")


def test_a_forgotten_password_is_reset_by_email(visit, staff):
    visitor = visit()
    visitor.page.goto("/auth/login/")
    visitor.follow("Forgot your password?")
    visitor.fill("Email", staff.email)
    visitor.inspect("password-reset")
    visitor.press("Reset my password")
    visitor.sees("We have sent you an email")
    visitor.page.goto(re.search(r"http\S+", last_mail(staff.email))[0])
    for field in visitor.page.get_by_label("New password").all():
        field.fill("another test password")
    visitor.press("Change password")
    visitor.sign_in(staff.email, "another test password").sees("Work queue")


def test_staff_must_set_up_an_authenticator_and_then_use_it(visit, staff, settings):
    settings.OFFICE_NEEDS_SECOND_FACTOR = True
    visitor = visit(staff)
    visitor.sees("Your role needs a second factor")
    visitor.fill("Password", PASSWORD)
    visitor.press("Confirm")
    visitor.sees("Activate authenticator app")
    visitor.inspect("second-factor")
    secret = visitor.page.get_by_label("Authenticator secret").input_value()
    visitor.fill("Authenticator code", format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    visitor.press("Activate")
    visitor.sees("Recovery codes")
    visitor.inspect("recovery-codes")
    assert secret not in str(Authenticator.objects.get(type="totp").data)

    again = visit().sign_in(staff.email, PASSWORD)
    again.sees("Second factor")
    again.inspect("second-factor-code")
    again.fill("Code", format_hotp_value(hotp_value(secret, int(time.time()) // 30 + 1)))
    again.press("Sign in")
    again.sees("Work queue")
    again.page.goto("/auth/2fa/recovery-codes/generate/")
    again.fill("Password", PASSWORD)
    again.press("Confirm")
    again.sees("new set of recovery codes")
    again.inspect("new-recovery-codes")
    again.page.goto("/auth/2fa/totp/deactivate/")
    again.inspect("second-factor-off")
    again.page.goto("/auth/2fa/reauthenticate/")
    again.inspect("second-factor-again")
