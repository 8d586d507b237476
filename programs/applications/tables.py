import django_filters
import django_tables2 as tables
from django.db.models import QuerySet

from portal.ui.tables import BadgeColumn, DayColumn, MomentColumn, SearchFilter, Table
from programs.applications.models import OPEN, PROCESSES, Application, State
from programs.applications.queries import id_in


class ApplicationTable(Table):
    number = tables.Column("Application", linkify=True, order_by="pk", attrs={"td": {"class": "nowrap"}})
    account = tables.Column(linkify=True, order_by="account__name")
    title = tables.Column("Program", order_by="program")
    state = BadgeColumn("Status")
    received_at = MomentColumn("Received")
    next_due = DayColumn("Next deadline")


class ApplicationSearch(SearchFilter):
    def filter(self, rows: QuerySet[Application], value: str) -> QuerySet[Application]:
        return rows.filter(pk=pk) if (pk := id_in(value or "")) else super().filter(rows, value)


class ApplicationFilter(django_filters.FilterSet):
    q = ApplicationSearch("account__name", "account__number", "party__name", label="Name, account or number")
    process_code = django_filters.ChoiceFilter(
        label="Program", choices=lambda: [(code, p.title) for code, p in PROCESSES.items()], empty_label="Any"
    )
    state = django_filters.ChoiceFilter(
        label="Status", choices=[("open", "Any that is open"), *State.choices], empty_label="Any", method="in_state"
    )

    def in_state(self, rows: QuerySet[Application], _: str, state: str) -> QuerySet[Application]:
        return rows.filter(state__in=OPEN if state == "open" else [state])
