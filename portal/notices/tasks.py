from email.utils import formataddr
from smtplib import SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core import mail
from django.utils import timezone

from portal.errors import Refusal
from portal.jobs.queue import task
from portal.notices.models import Notice
from portal.site.models import Utility

# With waits that double up to an hour, this outlasts a mail server that is down for two days.
ATTEMPTS = 60


def _give_up(_: str, notice_ids: list[int]) -> None:
    Notice.objects.filter(pk__in=notice_ids, status=Notice.Status.WAITING).update(status=Notice.Status.FAILED)


@task("notices.deliver", attempts=ATTEMPTS, gave_up=_give_up)
def deliver(notice_ids: list[int]) -> None:
    sender = formataddr((Utility.current().name, settings.DEFAULT_FROM_EMAIL))
    with _mail_server() as server:
        for notice in Notice.objects.filter(pk__in=notice_ids, status=Notice.Status.WAITING).order_by("id"):
            try:
                mail.EmailMessage(notice.subject, notice.text, sender, [notice.address], connection=server).send()
            except (SMTPRecipientsRefused, ValueError):
                notice.status = Notice.Status.FAILED
            else:
                notice.status, notice.sent_at = Notice.Status.SENT, timezone.now()
                if notice.secret:
                    notice.body = notice.link = ""
            notice.save(update_fields=["status", "sent_at", "body", "link"])


def _mail_server() -> Any:
    if not (server := settings.MAIL_SERVER):
        raise Refusal("No mail server is set.")
    return mail.get_connection(
        server["EMAIL_BACKEND"],
        host=server["EMAIL_HOST"],
        port=server["EMAIL_PORT"],
        username=server["EMAIL_HOST_USER"],
        password=server["EMAIL_HOST_PASSWORD"],
        use_tls=server.get("EMAIL_USE_TLS", False),
        use_ssl=server.get("EMAIL_USE_SSL", False),
        timeout=20,
    )
