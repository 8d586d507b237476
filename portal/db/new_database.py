"""Making a new database in one step, since replaying each migration redraws every related model."""

from django.conf import settings
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations import RunPython, RunSQL
from django.db.migrations.executor import MigrationExecutor


def create_if_new(connection: BaseDatabaseWrapper) -> bool:
    """Give a database with no tables the schema that the migrations end in, and record them as applied."""
    if connection.introspection.table_names():
        return False
    executor = MigrationExecutor(connection)
    plan = [migration for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes())]
    own = {name.rpartition(".")[2] for name in settings.RIDERBOOK_APPS}
    steps = (step for migration in plan if migration.app_label in own for step in migration.operations)
    # As for squashing, a step that only converts existing rows says so with `elidable`.
    if not plan or any(isinstance(step, RunPython | RunSQL) and not step.elidable for step in steps):
        return False
    with connection.schema_editor() as editor:
        editor.create_model(executor.recorder.Migration)
        for model in executor.loader.project_state().apps.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        record = executor.recorder.Migration
        executor.recorder.migration_qs.bulk_create(record(app=m.app_label, name=m.name) for m in plan)
    return True
