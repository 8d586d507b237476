"""What the families' exhibits share."""

from collections.abc import Iterable

from settlement.metering.models import IntervalBlock


def sources_of(block_ids: Iterable[int]) -> set[int]:
    """The imports that brought these intervals."""
    found = IntervalBlock.objects.filter(pk__in=block_ids).values_list("source_ids", flat=True)
    return {pk for ids in found for pk in ids}
