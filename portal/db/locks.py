import zlib
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import OperationalError, connection, transaction

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def lock(name: str) -> None:
    """Hold a named lock until the transaction ends. On SQLite the transaction itself is that lock."""
    if not connection.in_atomic_block:
        raise RuntimeError(f"The lock '{name}' needs a transaction.")
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])


def patiently(write: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A transaction that outwaits a long run or import. SQLite gives up after a while, and the write would be lost."""

    @wraps(write)
    def attempt(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        while True:
            try:
                with transaction.atomic():
                    return write(*args, **kwargs)
            except OperationalError as error:
                if connection.in_atomic_block or str(error) != "database is locked":
                    raise

    return attempt
