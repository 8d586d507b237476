"""A token whose secret nobody holds, so that the token pages have something to show."""

from django.utils import timezone

from portal.accounts.models import User
from portal.api import operations


def add_token(staff: User) -> None:
    scopes = ["accounts:read", "accounts:write", "imports:read", "imports:write", "lines:read"]
    operations.issue(staff, "Demo billing system", scopes, days=365, now=timezone.now())
