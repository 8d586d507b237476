from django.db.models import QuerySet

from programs.capacity.models import Claim, Movement


def line(pool: str) -> QuerySet[Claim]:
    return Claim.objects.filter(pool=pool, status=Claim.Status.WAITING).order_by("rank", "pk")


def place_in_line(claim: Claim) -> int | None:
    """1 for the next to be served. None if the claim is not waiting."""
    return line(claim.pool).filter(rank__lte=claim.rank).count() if claim.status == Claim.Status.WAITING else None


def movements(pool: str) -> QuerySet[Movement]:
    return Movement.objects.filter(claim__pool=pool).select_related("actor", "claim__account").order_by("-pk")
