from argparse import ArgumentParser
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from django.conf import settings

from portal import datadir
from portal.commands import RiderbookCommand
from portal.hosting import backups
from portal.ui.text import counted


class Command(RiderbookCommand):
    help = "Write the database, the uploads and the data folder's keys to one file. The portal can go on running."
    # So that a backup can be taken between installing a version and migrating to it.
    needs_current_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", type=Path, metavar="FILE", help="a new file, or a folder to put a dated one in")
        parser.add_argument("--without-keys", action="store_true", help="leave out the data folder's keys")

    def handle(self, *, target: Path, without_keys: bool, **_: Any) -> None:
        if target.is_dir():
            target /= f"riderbook-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
        manifest = backups.back_up(target, with_keys=not without_keys)
        self.say(f"Backed up the {manifest.engine} database and {counted(manifest.uploads, 'file')}.")
        held = [] if without_keys else datadir.stored_keys(settings.DATA_DIR / backups.ENCRYPTION_KEY)
        if held:
            self.say("It holds a key to bank details, so guard it as you do them.")
        if set(settings.ENCRYPTION_KEYS) - set(held):
            self.say("To restore it you also need the encryption keys. Keep them apart from it.")
        self.stdout.write(str(target))
