import django_filters
import django_tables2 as tables

from portal.ui.tables import MomentColumn, SearchFilter, Table


class TokenTable(Table):
    name = tables.Column("Token", linkify=True)
    user = tables.Column("Acts as", linkify=True, order_by="user__name")
    role = tables.Column()
    last_used_at = MomentColumn("Last used")
    expires_at = MomentColumn("Expires")


class TokenFilter(django_filters.FilterSet):
    q = SearchFilter("name", "ending", "user__name", "user__email", label="Name, person or last four characters")
