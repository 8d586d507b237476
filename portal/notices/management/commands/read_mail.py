from argparse import ArgumentParser
from typing import Any

from portal.commands import RiderbookCommand
from portal.errors import Refusal
from portal.notices.models import Notice


class Command(RiderbookCommand):
    help = "Print the newest unsent message to an address, with any sign-in link or code that the portal hides."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("address")

    def handle(self, *, address: str, **_: Any) -> None:
        notice = Notice.objects.filter(address__iexact=address).exclude(status=Notice.Status.SENT).last()
        if notice is None:
            raise Refusal(f"No unsent message is addressed to {address}.")
        self.stdout.write(f"{notice.subject}\n\n{notice.text}")
