from typing import Any

from django.db import migrations
from django.db.models import Max


def cut_off_earlier_runs(apps: Any, _: Any) -> None:
    for run in apps.get_model("runs.Run").objects.filter(dry_run=False, status="done").order_by("id"):
        last_line, last_transfer = (
            apps.get_model(model).objects.filter(posted_at__lte=run.finished_at).aggregate(last=Max("id"))["last"] or 0
            for model in ("ledger.PostedLine", "ledger.Transfer")
        )
        apps.get_model("statements.Cutoff").objects.create(
            run=run, month=run.month, issued_at=run.finished_at, last_line=last_line, last_transfer=last_transfer
        )


class Migration(migrations.Migration):
    dependencies = [("statements", "0001_initial"), ("ledger", "0002_one_off_lines_and_cash")]
    operations = [migrations.RunPython(cut_off_earlier_runs, migrations.RunPython.noop)]
