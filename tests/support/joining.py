"""A new customer's first steps in the browser."""

import re

from portal.notices.models import Notice
from tests.support.people import PASSWORD


def last_mail(address):
    return Notice.objects.filter(address=address).latest("id").text


def sign_up(visitor, email):
    """From the sign-up page, or any page with a link to it, to being signed in."""
    if "/auth/login/" in visitor.page.url:
        visitor.follow("Create a login")
    elif "/auth/signup/" not in visitor.page.url:
        visitor.page.goto("/auth/signup/")
    visitor.fill("Email", email)
    visitor.fill("Password", PASSWORD)
    visitor.press("Sign up")
    visitor.sees("Check your email")
    visitor.page.goto(re.search(r"http\S+", last_mail(email))[0])
    visitor.press("Confirm")
    visitor.sees("confirmed")


def link_account(visitor, account):
    """The account needs an email on file."""
    if "/link/" not in visitor.page.url:
        visitor.page.goto("/link/")
    visitor.fill("Account number", account.number)
    visitor.press("Send the code")
    visitor.sees("Enter the code")
    visitor.fill("Code", re.search(r"code is (\d+)", last_mail(account.email))[1])
    visitor.press("Link account")
    visitor.sees("is linked to your login")
