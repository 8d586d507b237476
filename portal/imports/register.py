from collections.abc import Iterator
from datetime import date

from django.db.models import Count, Min
from django.urls import reverse
from django.utils import timezone

from portal.accounts.access import OFFICE
from portal.accounts.models import User
from portal.imports import kinds, operations  # noqa: F401  (operations declares the Celery task)
from portal.imports.models import Import
from portal.ui import navigation, work
from portal.ui.text import counted

navigation.add("Files", "imports:index", OFFICE, group=navigation.MONEY, order=10)


@work.source(OFFICE)
def unconfirmed_files(user: User, today: date) -> Iterator[work.Item]:
    ready = Import.objects.filter(status=Import.Status.READY).values("batch", "kind")
    for batch in ready.annotate(files=Count("id"), since=Min("created_at")).order_by("since")[:20]:
        yield work.Item(
            f"Confirm or discard {counted(batch['files'], 'file')}",
            f"{kinds.KINDS[batch['kind']].title}: checked, but not imported yet.",
            reverse("imports:batch", args=[batch["batch"]]),
            timezone.localdate(batch["since"]),
        )
