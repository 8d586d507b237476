from django.contrib.auth.hashers import make_password
from django.test import Client

from portal.accounts import operations
from portal.accounts.models import Account, AccountLink, Role

PASSWORD = "a test password"


def person(role, handle=None):
    handle = handle or role
    return operations.add_person(
        f"{handle}@test.example", f"Test {handle}", role, by=None, password_hash=make_password(PASSWORD)
    )


def customer_of(*numbers, handle=None):
    user = person(Role.CUSTOMER, handle or f"customer-{'-'.join(numbers)}".lower())
    for number in numbers:
        AccountLink.objects.create(user=user, account=Account.objects.get(number=number))
    return user


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client
