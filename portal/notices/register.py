from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from portal.accounts.access import CUSTOMERS, OFFICE
from portal.accounts.models import User
from portal.language import say
from portal.notices import tasks  # noqa: F401  (declares the Celery tasks)
from portal.notices.models import Mobile, Notice
from portal.ui import navigation, panels, work
from portal.ui.text import counted

navigation.add(say("Messages"), "notices:inbox", CUSTOMERS, order=80)
navigation.add("Outbox", "notices:outbox", OFFICE, group=navigation.RECORDS, order=80)
panels.add(
    "profile",
    "notices/profile_panel.html",
    lambda user, _: None if user.in_office else {"mobile": Mobile.objects.filter(user=user).first()},
)


@work.source(OFFICE)
def failed_mail(user: User, today: date) -> Iterator[work.Item]:
    if failed := Notice.objects.filter(status=Notice.Status.FAILED).count():
        url = f"{reverse('notices:outbox')}?status=failed"
        yield work.Item(f"{counted(failed, 'message')} could not be sent", "Check the address and send again.", url)
