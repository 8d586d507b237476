"""A project's terms as an import gives them and a page shows them."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts.models import Meter
from portal.imports import cells
from portal.imports.identifiers import find
from portal.imports.sheet import Column
from portal.language import say
from portal.money import number
from portal.ui.text import listed
from programs.enrollment.families import Report
from programs.enrollment.models import Enrollment
from programs.load_management.models import Project
from programs.load_management.values import OPTIONS, PROGRAM

MOST_SITES = 200
LARGEST_KW = 10**6
# What a project claims of each meter, so that no two are paid on one.
PURPOSE = "curtailable load"
COLUMNS = [
    Column("meter", cells.List(cells.Identifier(), MOST_SITES)),
    Column("option", cells.Choice(OPTIONS), "Load Management: A or B."),
    Column(
        "contracted_kw",
        cells.Number(minimum=Decimal("0.1"), maximum=LARGEST_KW),
        "Load Management: the kW for all of a project's sites together.",
    ),
]


def checker(today: date) -> Callable[[Enrollment, Project, Report], None]:
    def check(enrollment: Enrollment, project: Project, report: Report) -> None:
        for column in COLUMNS:
            if not getattr(project, column.name):
                report(column.name, f"{PROGRAM} needs this.")
        if twice := sorted({meter for meter in project.meter if project.meter.count(meter) > 1}):
            report("meter", f"it lists {listed(twice)} twice. Each site counts once.")
        for _, cause in sorted(find(Meter.objects.all(), project.meter)[1].items()):
            report("meter", cause)

    return check


def claims(project: Project) -> list[tuple[int, str]]:
    return [(meter_id, PURPOSE) for meter_id in project.meter_ids.values()]


def describe(project: Project, own: bool) -> list[tuple[str, Any]]:
    return [
        (say("Option"), project.option),
        (say("Contracted load"), f"{number(project.contracted_kw)} kW"),
        (say("Meters") if len(project.meter) > 1 else say("Meter"), listed(project.meter)),
    ]
