"""An upload that waits for staff to say how it is to be read."""

from datetime import date

from django.core.files.base import ContentFile

from portal.accounts.models import User
from portal.imports import operations
from portal.imports.kinds import KINDS
from portal.imports.models import Import
from programs.demo.qf import PLANTS


def leave_one_to_map(today: date, staff: User) -> None:
    rows = [f"{today:%m/%d/%Y} 12:{minute:02},{3900 + 4 * minute},71" for minute in range(5, 60, 5)]
    lines = [f"{PLANTS[0].name} data logger", "", "Timestamp,Plant output,Panel temperature", *rows, ""]
    file = ContentFile("\n".join(lines).encode(), name="demo-data-logger.csv")
    batch = operations.upload(KINDS["intervals"], [file], {"meter": PLANTS[0].meter}, by=staff)
    operations.work_through.work(batch=str(batch), status=Import.Status.CHECKING)
