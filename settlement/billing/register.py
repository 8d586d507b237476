from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from portal.accounts.access import STAFF
from portal.accounts.models import User
from portal.ui import work
from portal.ui.text import counted
from settlement.billing.queries import waiting_count


@work.source(STAFF)
def to_hand_off(user: User, today: date) -> Iterator[work.Item]:
    if count := waiting_count():
        title = f"Hand {counted(count, 'line')} to the billing system"
        yield work.Item(title, "Credits and charges for customers' electric bills.", reverse("billing:index"))
