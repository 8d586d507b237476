"""The `holds` export."""

from collections.abc import Iterator
from typing import Any

from portal.imports.exports import Export
from settlement.runs.queries import open_holds


def hold_rows() -> Iterator[tuple[Any, ...]]:
    return (
        open_holds()
        .values_list("service_month", "account__number", "enrollment__number", "reason", "remedy")
        .iterator()
    )


HOLDS_EXPORT = Export("holds", "Open holds", ["service_month", "account", "enrollment", "reason", "remedy"], hold_rows)
