from typing import Any

from django.core.management.commands import migrate
from django.db import connections

from portal.db.new_database import create_if_new

NARROWING = ("app_label", "plan", "check_unapplied", "fake", "fake_initial", "prune")


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        whole = not any(options[name] for name in NARROWING)
        if whole and create_if_new(connections[options["database"]]) and options["verbosity"]:
            self.stdout.write("Made a new database.")
        super().handle(*args, **options)
