"""Lists go in order of id, and a page starts after an id. So new rows shift nothing, and deep pages cost no more."""

from typing import Any

import django_filters
from django import forms
from django.conf import settings
from django.db.models import QuerySet

from portal.api.bridging import as_posted, cleaned
from portal.api.fields import LARGEST_ID

USUAL, MOST = 100, 500


class PageForm(forms.Form):
    limit = forms.IntegerField(
        min_value=1, max_value=MOST, required=False, help_text=f"Rows in a page: {USUAL} unless given."
    )
    after = forms.IntegerField(min_value=0, max_value=LARGEST_ID, required=False, help_text="Start after this id.")


class IdFilter(django_filters.Filter):
    field_class = forms.IntegerField

    def __init__(self, field_name: str, label: str) -> None:
        super().__init__(field_name, label=label, min_value=1, max_value=LARGEST_ID)


def query_fields(filters: type[django_filters.FilterSet] | None) -> dict[str, forms.Field]:
    own = {name: each.field for name, each in filters.base_filters.items()} if filters else {}
    return {**own, **PageForm.base_fields}


def page_of(request: Any, rows: Any, filters: type[django_filters.FilterSet] | None) -> tuple[list[Any], str | None]:
    """`rows` is a queryset, or a list of things with a `pk`. Returns the page, and the next one's address."""
    query, _ = as_posted(query_fields(filters), request.query_params)
    asked = cleaned(PageForm(query))
    limit, after = asked["limit"] or USUAL, asked["after"] or 0
    if filters:
        cleaned((chosen := filters(query, queryset=rows, request=request)).form)
        rows = chosen.qs
    if isinstance(rows, QuerySet):
        found = list(rows.filter(pk__gt=after).order_by("pk")[: limit + 1])
    else:
        found = sorted((row for row in rows if row.pk > after), key=lambda row: row.pk)[: limit + 1]
    if len(found) <= limit:
        return found, None
    query["after"] = str(found[limit - 1].pk)
    return found[:limit], f"{settings.BASE_URL}{request.path}?{query.urlencode()}"
