"""A database as one file, taken at one moment while the portal runs."""

import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.db import connection

from portal.errors import Refusal


def save(file: Path) -> None:
    if connection.vendor == "postgresql":
        _run("pg_dump", "--format=custom", "--compress=0", f"--file={file}")
        return
    with _sqlite_copy(file) as copy:
        connection.connection.backup(copy)
        if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Refusal(f"The database is damaged: {verdict}")


def load(file: Path) -> None:
    """Into an empty database, whole or not at all."""
    if connection.vendor == "postgresql":
        _run("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", "--no-comments", str(file))
        return
    with _sqlite_copy(file) as copy:
        copy.backup(connection.connection)


@contextmanager
def _sqlite_copy(file: Path) -> Iterator[sqlite3.Connection]:
    connection.ensure_connection()
    try:
        with closing(sqlite3.connect(file)) as copy:
            yield copy
    except sqlite3.Error as error:  # A full disk comes as this, and not as an OSError.
        raise Refusal(f"The database could not be copied: {error}.") from error


def _run(program: str, *options: str) -> None:
    # Django passes the password in the environment, where other users of the machine cannot see it.
    (_, *server, name), secrets = connection.client.settings_to_cmd_args_env(connection.settings_dict, [])
    command = [program, "--no-password", *server, f"--dbname={name}", *options]
    try:
        done = subprocess.run(command, env={**os.environ, **(secrets or {})}, capture_output=True, text=True)
    except FileNotFoundError:
        raise Refusal(f"{program} is not installed. It comes with PostgreSQL's client programs.") from None
    if done.returncode:
        raise Refusal(f"{program} failed: {done.stderr.strip()}")
