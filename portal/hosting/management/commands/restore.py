from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command

from portal.commands import RiderbookCommand
from portal.hosting import backups


class Command(RiderbookCommand):
    help = "Fill an empty database and the data folder from a backup, migrate it, and verify the ledger."
    needs_current_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("source", type=Path, metavar="FILE")

    def handle(self, *, source: Path, **_: Any) -> None:
        manifest = backups.restore(source)
        self.say(
            f"Restored the backup of {manifest.taken_at}. It knows nothing of bank files and billing batches made "
            "since then: ask what was sent before anyone releases a payment, or it could be paid twice."
        )
        call_command("migrate", verbosity=0)
        call_command("verify_ledger", stdout=self.stdout, stderr=self.stderr)
