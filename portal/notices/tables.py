import django_filters
import django_tables2 as tables

from portal.notices.models import Notice
from portal.ui.tables import BadgeColumn, MomentColumn, SearchFilter, Table


class OutboxTable(Table):
    subject = tables.Column(linkify=("notices:message", [tables.A("pk")]))
    address = tables.Column("To")
    channel = tables.Column("By")
    created_at = MomentColumn("Written")
    status = BadgeColumn()


class OutboxFilter(django_filters.FilterSet):
    q = SearchFilter("address", "subject", label="Address or subject")
    channel = django_filters.ChoiceFilter(label="By", choices=Notice.Channel.choices, empty_label="Any")
    status = django_filters.ChoiceFilter(choices=Notice.Status.choices, empty_label="Any")
