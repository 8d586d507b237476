from typing import Any

from django.conf import settings
from django.db import connections

from portal.celery import app
from portal.commands import RiderbookCommand
from portal.errors import Refusal


class Command(RiderbookCommand):
    help = "Run Celery beat, which prompts the workers to queue scheduled jobs. A second one does no harm."

    def handle(self, **_: Any) -> None:
        if not settings.REDIS_URL:
            raise Refusal("Beat needs REDIS_URL to reach the workers. Without Redis, `worker` keeps the schedule.")
        connections.close_all()
        app.Beat(quiet=True, max_interval=1).run()
