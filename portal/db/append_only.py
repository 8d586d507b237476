"""Tables whose rows the database refuses to change or delete."""

from typing import Any

from django.apps import AppConfig
from django.db import connections, models

_REFUSE = """
CREATE OR REPLACE FUNCTION riderbook_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'integrity_constraint_violation';
END $$
"""


class AppendOnly(models.Model):
    class Meta:
        abstract = True


def guarded_tables(app: AppConfig) -> list[str]:
    return [model._meta.db_table for model in app.get_models() if issubclass(model, AppendOnly)]


def install_guards(app_config: AppConfig, using: str, **_: Any) -> None:
    """Run after every `migrate`: SQLite drops a table's triggers whenever a migration rebuilds it."""
    if not (tables := guarded_tables(app_config)):
        return
    connection = connections[using]
    with connection.cursor() as cursor:
        for table in set(tables) & set(connection.introspection.table_names(cursor)):
            if connection.vendor == "postgresql":
                cursor.execute(_REFUSE)
                cursor.execute(
                    f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
                    "FOR EACH STATEMENT EXECUTE FUNCTION riderbook_append_only()"
                )
                continue
            for verb in ("update", "delete"):
                cursor.execute(
                    f"CREATE TRIGGER IF NOT EXISTS {table}_no_{verb} BEFORE {verb} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
                )
