import django_filters
import django_tables2 as tables

from portal.ui.tables import BadgeColumn, DayColumn, MomentColumn, NumberColumn, SearchFilter, Table


class LineTable(Table):
    account = tables.Column("Customer", linkify=lambda record: record.application.get_absolute_url())
    place = NumberColumn()
    quantity = NumberColumn("kWh a month")
    received_at = MomentColumn("Asked")
    status = BadgeColumn()
    offered_through = DayColumn("Offer held through")

    class Meta(Table.Meta):
        orderable = False


class HistoryTable(Table):
    at = MomentColumn("When")
    account = tables.Column("Customer", accessor="claim__account", order_by="claim__account__name", linkify=True)
    action = tables.Column("What happened")
    quantity = NumberColumn("kWh a month")
    actor = tables.Column("By", default="Riderbook")
    reason = tables.Column(orderable=False)


class HistoryFilter(django_filters.FilterSet):
    q = SearchFilter("claim__account__name", "claim__account__number", label="Name or account")
