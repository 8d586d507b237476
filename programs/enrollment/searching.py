"""The office's one search box."""

from typing import Any

from portal.accounts.models import Account, Meter, User
from portal.stamps.searching import Finder
from programs.enrollment.models import Enrollment
from programs.enrollment.queries import SEARCHES

ACCOUNTS, ENROLLMENTS, METERS = Finder(Account, "number", "name"), Finder(Enrollment, "number"), Finder(Meter, "number")


def search(user: User, text: str, most: int) -> dict[str, list[Any]]:
    """The first `most` of each kind of record, by heading."""
    found: dict[str, list[Any]] = {
        "Accounts": ACCOUNTS.first(most, text),
        "Enrollments": ENROLLMENTS.first(most, text, "account"),
        "Meters": METERS.first(most, text, "account"),
        **{title: list(find(user, text)[:most]) for title, find in SEARCHES.items()},
    }
    return {title: records for title, records in found.items() if records}
