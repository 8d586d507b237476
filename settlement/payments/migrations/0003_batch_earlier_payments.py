from typing import Any

from django.db import migrations
from django.db.models import Max


def batch_earlier_payments(apps: Any, _: Any) -> None:
    payments, lines = apps.get_model("payments.Payment").objects, apps.get_model("ledger.PostedLine").objects
    for run in apps.get_model("runs.Run").objects.filter(pk__in=payments.values("run")).order_by("id"):
        batch = apps.get_model("payments.Batch").objects.create(
            run=run,
            month=run.month,
            started_by_id=run.started_by_id,
            created_at=run.finished_at,
            last_line=lines.filter(run__lte=run.pk).aggregate(last=Max("id"))["last"],
        )
        payments.filter(run=run).update(batch=batch)


class Migration(migrations.Migration):
    dependencies = [("payments", "0002_batches_and_releases"), ("ledger", "0001_initial")]
    operations = [migrations.RunPython(batch_earlier_payments, migrations.RunPython.noop)]
