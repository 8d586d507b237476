"""Notices are saved with the change that they announce, and mailed afterwards."""

from collections.abc import Iterable

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db.bulk import batched
from portal.notices import tasks
from portal.notices.models import Notice


def draft(to: User | str, subject: str, body: str, link: str = "", *, secret: bool = False) -> Notice:
    """An unsaved notice to a user or a bare address. `link` is a path in the portal."""
    user, address = (to, to.email) if isinstance(to, User) else (None, to)
    # One line, so that users' text cannot start another mail header.
    subject = " ".join(subject.split())[:200]
    return Notice(user=user, address=address, subject=subject, body=body.strip(), link=link, secret=secret)


@transaction.atomic
def send(notices: Iterable[Notice]) -> None:
    for batch in batched(notices, 100):
        for notice in batch:
            notice.status = Notice.Status.WAITING if settings.MAIL_SERVER else Notice.Status.KEPT
        Notice.objects.bulk_create(batch)
        if settings.MAIL_SERVER:
            tasks.deliver.enqueue(notice_ids=[notice.pk for notice in batch])


def notify(people: Iterable[User | str], subject: str, body: str, link: str = "", *, secret: bool = False) -> None:
    send(draft(person, subject, body, link, secret=secret) for person in dict.fromkeys(people))


def mark_read(user: User, notice_ids: list[int]) -> None:
    user.notices.filter(pk__in=notice_ids, read_at=None).update(read_at=timezone.now())


@transaction.atomic
def send_again(notice: Notice, *, by: User) -> None:
    if Notice.objects.filter(pk=notice.pk, status=Notice.Status.FAILED).update(status=Notice.Status.WAITING):
        tasks.deliver.enqueue(notice_ids=[notice.pk])
        audit.record(by, "Sent a failed message again", notice)
