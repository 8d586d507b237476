"""The portal as a user starts it: its own process, database and Celery worker."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

ROOT = Path(__file__).parents[2]


def free_port():
    """Below the range that the system hands out, so that nothing takes it while its server is down."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", 20_000 + secrets.randbelow(12_000)))
            return probe.getsockname()[1]


@contextmanager
def own_database(url, like=None):
    """A new PostgreSQL database on the server of `url`: empty, or a copy of the one that `like` names."""
    name = f"riderbook_test_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {urlsplit(like).path[1:]}" if like else ""))
        try:
            yield urlsplit(url)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class OwnRedis:
    """A private server, so that no other worker takes this one's messages. It keeps nothing on disk."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        if not shutil.which("redis-server"):
            pytest.skip("needs redis-server on the PATH")
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        next(line for line in self.server.stdout if "Ready to accept" in line)
        return self

    def kill(self):
        self.server.kill()
        self.server.wait()
        self.server.stdout.close()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Portal:
    def __init__(self, environment):
        self.environment, self.process, self.said = environment, None, ""

    def start(self, *options):
        command = [sys.executable, "manage.py", "start", "--port", "0", *options]
        self.process = subprocess.Popen(command, cwd=ROOT, env=self.environment, stdout=subprocess.PIPE, text=True)
        for line in self.process.stdout:
            self.said += line
            if found := re.search(r"Riderbook is at (\S+)", line):
                return found[1]
        pytest.fail(f"The portal did not start: {self.said}")

    def command(self, *arguments):
        command = [sys.executable, "manage.py", *map(str, arguments)]
        return subprocess.run(command, cwd=ROOT, env=self.environment, capture_output=True, text=True, timeout=300)

    def stop(self, how=signal.SIGINT):
        """Returns once the worker is gone too: it shares the server's standard output."""
        self.process.send_signal(how)
        self.process.communicate(timeout=60)
        return self.process.returncode


@pytest.fixture
def portal(tmp_path):
    """On PostgreSQL and Redis when the suite is, else embedded."""
    environment = {
        **os.environ,
        "RIDERBOOK_DATA_DIR": str(tmp_path / "data"),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
    }
    with ExitStack() as services:
        if environment.get("DATABASE_URL"):
            environment["DATABASE_URL"] = services.enter_context(own_database(environment["DATABASE_URL"]))
        if environment.get("REDIS_URL"):
            environment["REDIS_URL"] = services.enter_context(OwnRedis()).url
        yield (started := Portal(environment))
        if started.process and started.process.poll() is None:
            started.stop(signal.SIGTERM)
