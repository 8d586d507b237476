"""The equipment as an import gives it and a page shows it."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from portal.imports import cells
from portal.imports.sheet import Column
from portal.language import say
from portal.money import number
from portal.tariffs.queries import tariff_on
from programs.enrollment.families import Report
from programs.enrollment.models import Enrollment
from programs.load_control.models import Equipment
from programs.load_control.rules import BUSINESS, HOME

MOST_UNITS = 200
LARGEST_TONS = 5000
COLUMNS = [
    Column("air_conditioners", cells.Whole(maximum=MOST_UNITS), "Saver's Switch: how many are controlled."),
    Column("water_heaters", cells.Whole(maximum=MOST_UNITS), "Saver's Switch: how many are controlled."),
    Column(
        "tons",
        cells.List(cells.Number(maximum=LARGEST_TONS), MOST_UNITS),
        "Saver's Switch for business: each unit's size, such as 5|7.5.",
    ),
    Column("control_group", cells.Text(64), "Switches and thermostats: a group that can be called by itself."),
]
_USED_BY = {"air_conditioners": HOME, "water_heaters": HOME, "tons": BUSINESS}


def checker(today: date) -> Callable[[Enrollment, Equipment, Report], None]:
    tariff = tariff_on(BUSINESS, today)

    def check(enrollment: Enrollment, equipment: Equipment, report: Report) -> None:
        program = enrollment.program
        for name, user in _USED_BY.items():
            if program != user:
                setattr(equipment, name, () if name == "tons" else 0)
        if program == HOME and not equipment.air_conditioners:
            report("air_conditioners", f"{program} needs one or more.")
        if program == BUSINESS:
            smallest = tariff.on(enrollment.start)["smallest_tons"]
            if not equipment.tons:
                report("tons", f"{program} needs this: one size for each unit, with | between them.")
            elif min(equipment.tons) < smallest:
                report(
                    "tons",
                    f"{program} takes units of {number(smallest)} tons or more, not {number(min(equipment.tons))}.",
                )

    return check


def describe(equipment: Equipment, own: bool) -> list[tuple[str, Any]]:
    rows = [
        (say("Air conditioners"), equipment.air_conditioners or len(equipment.tons)),
        (say("Water heaters"), equipment.water_heaters),
        (say("Size in all"), equipment.tons and say("{tons} tons", tons=number(sum(equipment.tons, Decimal(0))))),
        (say("Control group"), equipment.control_group),
    ]
    return [(label, value) for label, value in rows if value]
