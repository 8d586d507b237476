from typing import Any

from portal.accounts.models import Account, User
from programs.enrollment.queries import enrollments_involving

SHOWN = 25


def account_enrollments(user: User, account: Account) -> dict[str, Any]:
    """The latest only, since a third party can own thousands of systems."""
    enrollments = enrollments_involving([account.pk]).order_by("-start", "pk")
    return {"account": account, "enrollments": enrollments[:SHOWN], "count": enrollments.count()}
