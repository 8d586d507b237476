from typing import Any

from django.db import migrations, models
from django.db.models import F


def mark_what_staff_set(apps: Any, schema_editor: Any) -> None:
    """Not a year that only cuts the hours, nor one that an import has since replaced, and so was settled on."""
    years = apps.get_model("interruptible", "ContractYear").objects
    replaced = years.filter(enrollment__interruptible__cil_year=F("year")).values("pk")
    years.exclude(cil_kw=None, hours__isnull=False).exclude(pk__in=replaced).update(overrides_import=True)


class Migration(migrations.Migration):
    dependencies = [("interruptible", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="contractyear",
            name="overrides_import",
            field=models.BooleanField(default=False, help_text="Its CIL, even none, outranks an imported one."),
        ),
        migrations.RunPython(mark_what_staff_set, migrations.RunPython.noop, elidable=True),
    ]
