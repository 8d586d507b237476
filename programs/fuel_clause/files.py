"""The `fuel-clause` file of projections and actuals."""

from collections.abc import Iterator
from typing import Any

from portal.imports import cells
from portal.imports.batches import in_batches
from portal.imports.exports import Export
from portal.imports.kinds import Kind, Load
from portal.imports.models import Replacement
from portal.imports.sheet import Column, Sheet
from portal.imports.storing import assign
from portal.money import trimmed
from programs.fuel_clause.models import MonthFigures
from programs.fuel_clause.operations import faults
from programs.fuel_clause.values import COSTS, REVENUES, SALES

LARGEST = 10**11
_DOLLARS, _KWH = cells.Number(2, -LARGEST, LARGEST), cells.Number(6, 0, LARGEST)
_EXAMPLES = dict(
    zip((*COSTS, *SALES), map(str, (150_000, 2_550_000, 10**7, 2 * 10**7, 7 * 10**7, 15 * 10**6, 10**6)), strict=True)
)


@in_batches("month")
def load_figures(sheet: Sheet, load: Load) -> None:
    rows = sheet.distinct_rows(sheet.rows(), "month", "basis")
    stored = {(record.month, record.basis): record for record in MonthFigures.objects.all()}
    for row in rows:
        record = stored.get((row["month"], row["basis"]))
        for name, cause in faults({**(vars(record) if record else {}), **row}):
            sheet.problem(row.line, name, f"this {cause}")
    sheet.check()
    for row in rows:
        if (record := stored.get((row["month"], row["basis"]))) is None:
            MonthFigures.objects.create(**row)
            load.added += 1
        elif replaced := assign(load, record, str(record), row):
            record.save()
            Replacement.objects.bulk_create(replaced)
            load.replaced += 1
        else:
            load.unchanged += 1


def figure_rows() -> Iterator[list[Any]]:
    for record in MonthFigures.objects.order_by("month", "basis"):
        values = ((name, getattr(record, name)) for name in FIGURES.column_names)
        yield [trimmed(value) if name in SALES else value for name, value in values]


FIGURES = Kind(
    "fuel-clause",
    "PNM fuel clause figures",
    "Each month's projected or actual costs and sales, for the fuel clause worksheet.",
    [
        Column("month", cells.CalendarMonth(), "", "2024-07", required=True),
        Column("basis", cells.Choice(MonthFigures.Basis.values), "", "projection", required=True),
        *(Column(name, _DOLLARS, f"{text}, $.", _EXAMPLES[name], required=True) for name, text in COSTS.items()),
        *(Column(name, _KWH, f"{text}, kWh.", _EXAMPLES[name], required=True) for name, text in SALES.items()),
        *(Column(name, _DOLLARS, f"{text}, $. For actuals only.") for name, text in REVENUES.items()),
    ],
    load_figures,
    order=130,
)
FIGURES_EXPORT = Export(FIGURES.name, FIGURES.title, FIGURES.column_names, figure_rows)
