from typing import Any

from django.db import migrations
from django.db.models import Max


def place(apps: Any, schema_editor: Any) -> None:
    """Note where the ledger stood when each earlier write-off was approved."""
    lines = apps.get_model("ledger", "PostedLine").objects
    write_offs = apps.get_model("receivables", "WriteOff").objects
    for pk, payee, at in write_offs.filter(status="approved").values_list("pk", "balance__payee", "decided_at"):
        last = lines.filter(payee=payee, posted_at__lte=at).aggregate(last=Max("id"))["last"]
        write_offs.filter(pk=pk).update(last_line=last or 0)


class Migration(migrations.Migration):
    dependencies = [("receivables", "0002_corrected_write_offs"), ("ledger", "0001_initial")]
    operations = [migrations.RunPython(place, migrations.RunPython.noop, elidable=True)]
