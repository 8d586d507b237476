import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.utils import timezone

from portal.ui.tables import DayColumn, SearchFilter, Table
from programs.load_control.models import Device
from settlement.ledger.tables import ProgramColumn


class DeviceTable(Table):
    serial = tables.Column("Serial number", linkify=lambda record: record.enrollment.get_absolute_url())
    customer = tables.Column("Customer", accessor="enrollment__account", order_by="enrollment__account__name")
    program = ProgramColumn(accessor="enrollment__program")
    group = tables.Column("Group", accessor="enrollment__equipment__control_group")
    installed_on = DayColumn("Installed")
    removed_on = DayColumn("Removed")


class DeviceFilter(django_filters.FilterSet):
    q = SearchFilter(
        "serial",
        "enrollment__number",
        "enrollment__account__name",
        "enrollment__account__number",
        "enrollment__equipment__control_group",
        label="Serial number, customer or group",
    )
    where = django_filters.ChoiceFilter(
        label="Status",
        choices=[("in-use", "In use"), ("to-collect", "To collect"), ("removed", "Removed")],
        empty_label="Any",
        method="at",
    )

    def at(self, rows: QuerySet[Device], _: str, where: str) -> QuerySet[Device]:
        fitted, ended = Q(removed_on=None), Q(enrollment__end__lt=timezone.localdate())
        return rows.filter({"in-use": fitted & ~ended, "to-collect": fitted & ended, "removed": ~fitted}[where])
