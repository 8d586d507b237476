"""The database itself marks each write to a watched table, so no path, process or machine can go unnoticed.

Weights are random, so that a stamp seen inside a transaction that was rolled back never comes round again.
"""

import secrets
from typing import Any

from django.apps import AppConfig
from django.db import connection, connections

from portal.jobs.queue import task
from portal.stamps.models import Stamp

WATCHED: set[str] = set()
STAMPS = Stamp._meta.db_table
# A new row each time, since writers would queue up behind one that they all update.
_STAMP = f"""
CREATE OR REPLACE FUNCTION riderbook_stamp() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO {STAMPS} (table_name, weight) VALUES (TG_TABLE_NAME, 1 + floor(random() * 1e9));
    RETURN NULL;
END $$
"""


def install(app_config: AppConfig, using: str, **_: Any) -> None:
    """Run after every `migrate`: SQLite drops a table's triggers whenever a migration rebuilds it."""
    if not (tables := WATCHED & {model._meta.db_table for model in app_config.get_models()}):
        return
    database = connections[using]
    with database.cursor() as cursor:
        existing = set(database.introspection.table_names(cursor))
        for table in sorted(tables & existing) if STAMPS in existing else ():
            if database.vendor == "postgresql":
                cursor.execute(_STAMP)
                cursor.execute(
                    f"CREATE OR REPLACE TRIGGER stamp AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON {table} "
                    "FOR EACH STATEMENT EXECUTE FUNCTION riderbook_stamp()"
                )
            if not Stamp.objects.using(using).filter(table=table).exists():
                Stamp.objects.using(using).create(table=table, weight=secrets.randbits(30))
            for verb in ("insert", "update", "delete") if database.vendor == "sqlite" else ():
                cursor.execute(
                    f"CREATE TRIGGER IF NOT EXISTS {table}_stamp_{verb} AFTER {verb} ON {table} "
                    f"BEGIN UPDATE {STAMPS} SET weight = random() WHERE table_name = '{table}'; END"
                )


@task("stamps.add_up")
def add_up() -> None:
    """Keep PostgreSQL's rows few, with every sum as it was."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(
                f"WITH gone AS (DELETE FROM {STAMPS} RETURNING table_name, weight) "
                f"INSERT INTO {STAMPS} (table_name, weight) SELECT table_name, SUM(weight) FROM gone GROUP BY 1"
            )
