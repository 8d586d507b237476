import zlib

from django.db import connection


def lock(name: str) -> None:
    """Hold a named lock until the transaction ends. On SQLite the transaction itself is that lock."""
    if not connection.in_atomic_block:
        raise RuntimeError(f"The lock '{name}' needs a transaction.")
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])
