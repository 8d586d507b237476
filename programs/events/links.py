"""The signed link in a notice. It opens one enrollment's page for one event, and nothing else."""

from base64 import urlsafe_b64encode
from datetime import datetime, timedelta

from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac

from programs.events.models import Recipient

GOOD_FOR = timedelta(days=7)


def _signature(recipient: Recipient) -> str:
    # 120 bits, to leave room in a text message.
    signed = f"{recipient.pk}:{recipient.event_id}:{recipient.enrollment_id}"
    return urlsafe_b64encode(salted_hmac("events.link", signed, algorithm="sha256").digest()[:15]).decode()


def link_for(recipient: Recipient) -> str:
    return reverse("events:link", args=[recipient.pk, _signature(recipient)])


def _still_acts(recipient: Recipient) -> bool:
    account = recipient.enrollment.account
    if user := recipient.user:
        same_email = user.email.lower() == recipient.email.lower()
        return user.is_active and same_email and user.links.filter(account=account).exists()
    contacts = recipient.event.dispatch.contacts([recipient.enrollment])
    # People can share a phone, so it stands for someone only if they have no email.
    addresses = {account.email.lower(), *(contact.email.lower() or contact.phone for contact in contacts)}
    return (recipient.email.lower() or recipient.phone) in addresses


def holder(pk: int, signature: str, now: datetime) -> Recipient | None:
    """Whose link this is, unless it is wrong, has run out, or its reader no longer acts for the account."""
    recipient = Recipient.objects.select_related("event", "enrollment__account", "user").filter(pk=pk).first()
    if not recipient or not constant_time_compare(signature, _signature(recipient)):
        return None
    return recipient if now <= recipient.event.end + GOOD_FOR and _still_acts(recipient) else None
