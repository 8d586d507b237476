from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal.db.outages import OUTAGES
from portal.errors import Refusal
from portal.hosting import installation


class RiderbookCommand(BaseCommand):
    """A command that reports a refusal as a message, never as a traceback."""

    requires_system_checks: list[str] = []
    needs_current_database = True
    runs_in_production = True

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if settings.PRODUCTION and not self.runs_in_production:
                raise Refusal("This command is for trying Riderbook out, and RIDERBOOK_PRODUCTION is set.")
            if self.needs_current_database:
                require_fit_to_work()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        except OUTAGES as error:
            raise CommandError(f"The database could not be used: {error}") from error

    def say(self, message: str) -> None:
        """Progress goes to standard error, so that standard output holds only results."""
        self.stderr.write(message, style_func=str)


def require_fit_to_work() -> None:
    require_current_database()
    if settings.PRODUCTION:
        installation.join()


def require_current_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refusal("The database is new or out of date. Run the `migrate` command first.")
