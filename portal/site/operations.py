from django.db import transaction

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.site.models import Utility


@transaction.atomic
def save_utility(utility: Utility, changed: list[str], *, by: User) -> None:
    utility.save()
    audit.record(by, "Changed the utility's settings", utility, details={f: getattr(utility, f) for f in changed})
