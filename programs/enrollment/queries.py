from collections.abc import Callable
from typing import Any

from django.db.models import Q, QuerySet

from portal.accounts.models import User
from portal.accounts.queries import accounts_of
from programs.enrollment.families import FAMILIES
from programs.enrollment.models import Enrollment

# More things that the office search finds, by heading. Each takes the user and the text.
SEARCHES: dict[str, Callable[[User, str], QuerySet[Any]]] = {}


def enrollments_of(user: User) -> QuerySet[Enrollment]:
    """Those of the user's accounts, and those to which one of them is a party, such as a third-party owner."""
    if user.in_office:
        return Enrollment.objects.select_related("account")
    return enrollments_involving(list(accounts_of(user).values_list("pk", flat=True)))


def enrollments_involving(accounts: list[int]) -> QuerySet[Enrollment]:
    mine = Q(account__in=accounts)
    for family in FAMILIES:
        for field in family.parties:
            mine |= Q(pk__in=family.terms._default_manager.filter(**{f"{field}__in": accounts}).values("enrollment"))
    return Enrollment.objects.select_related("account").filter(mine)
