"""A first sign-in, in the browser."""

import re
import time

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value

from tests.support.people import PASSWORD


def choose_password(visitor, text, email):
    """Follow the invitation in `text`, and sign in."""
    visitor.page.goto(re.search(r"http\S+/auth/password/reset/key/\S+", text)[0])
    for field in visitor.page.get_by_label("New password").all():
        field.fill(PASSWORD)
    visitor.press("Change password")
    visitor.sees("Your password is saved")
    return visitor.sign_in(email)


def set_up_second_factor(office):
    office.fill("Password", PASSWORD)
    office.press("Confirm")
    secret = office.page.get_by_label("Authenticator secret").input_value()
    office.inspect("second-factor")
    office.fill("Authenticator code", format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    office.press("Activate")
    office.sees("Recovery codes")
