import os
import signal
import sys
import threading
from argparse import ArgumentParser
from typing import Any

from celery.beat import EmbeddedService
from celery.signals import worker_ready
from django.conf import settings
from django.db import connection, connections
from kombu.transport.redis import QoS

from portal.celery import app
from portal.commands import RiderbookCommand


class Command(RiderbookCommand):
    help = "Run a Celery worker: on Redis if REDIS_URL is set, else with a broker of its own."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--with-schedule", action="store_true", help="do the work of beat too; implied without Redis"
        )
        parser.add_argument("--concurrency", type=int, default=2, help="jobs at a time (default: 2)")
        parser.add_argument("--until-stdin-closes", action="store_true", help="stop when standard input closes")

    def handle(self, *, with_schedule: bool, concurrency: int, until_stdin_closes: bool, **_: Any) -> None:
        if until_stdin_closes:
            threading.Thread(target=_stop_when_stdin_closes, daemon=True).start()
        if settings.REDIS_URL and not with_schedule:
            # Every worker still sweeps, so that recovery never waits for beat.
            del app.conf.beat_schedule["schedule"]
        # A thread, because the in-memory broker does not reach another process.
        beat = EmbeddedService(app, thread=True, max_interval=1, scheduler_cls=settings.CELERY_BEAT_SCHEDULER)
        worker_ready.connect(lambda **_: beat.start(), weak=False)
        # Putting fetched messages back can crash a worker that has just lost Redis. The sweep sends them again anyway.
        QoS.restore_at_shutdown = False
        pool = "prefork" if settings.REDIS_URL and connection.vendor == "postgresql" else "threads"
        connections.close_all()
        options = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
        app.worker_main(["--quiet", "worker", f"--pool={pool}", f"--concurrency={concurrency}", *options])


def _stop_when_stdin_closes() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
