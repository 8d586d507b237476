"""One meter's energy is never credited twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from portal.db.bulk import batched, where_in
from programs.enrollment.models import Enrollment, MeterClaim


def claim_meters(saved: Sequence[tuple[Enrollment, Any]]) -> list[tuple[Enrollment, str]]:
    """Record the claims of saved (enrollment, terms), and return each clash. The caller holds the import lock."""
    for batch in batched(enrollment.pk for enrollment, _ in saved):
        MeterClaim.objects.filter(enrollment__in=batch).delete()
    claims = [
        MeterClaim(enrollment=enrollment, meter_id=meter_id, purpose=purpose)
        for enrollment, terms in saved
        for meter_id, purpose in enrollment.family.claims(terms)
    ]
    MeterClaim.objects.bulk_create(claims, batch_size=1000)
    return list(_clashes(claims))


def _clashes(claims: list[MeterClaim]) -> Iterator[tuple[Enrollment, str]]:
    rivals = defaultdict(list)
    stored = MeterClaim.objects.values_list("meter_id", "purpose", "enrollment_id")
    for meter_id, purpose, enrollment_id in where_in(stored, "meter_id", {claim.meter_id for claim in claims}):
        rivals[meter_id, purpose].append(enrollment_id)
    contested = {pk for ids in rivals.values() if len(ids) > 1 for pk in ids}
    enrollments = {enrollment.pk: enrollment for enrollment in where_in(Enrollment.objects.all(), "pk", contested)}
    for claim in claims:
        for other in (enrollments[pk] for pk in rivals[claim.meter_id, claim.purpose] if pk != claim.enrollment_id):
            if shared := other.active & claim.enrollment.active:
                what = f"{claim.purpose} on meter {claim.meter.number}"
                yield claim.enrollment, f"{what} is also credited under {other.number}, from {shared.start}."
                break
