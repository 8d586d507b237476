from django.utils import timezone

from portal.jobs import schedule
from portal.jobs.queue import task
from programs.capacity import operations
from programs.capacity.models import Claim
from programs.enrollment.acts import Act


@task("capacity.serve_lines")
def serve_lines(day: str) -> None:
    """Offers lapse, and limits and imported contracts change with the date."""
    unserved = Claim.objects.filter(status__in=[Claim.Status.WAITING, Claim.Status.OFFERED])
    for code in sorted(set(unserved.values_list("pool", flat=True))):
        operations.serve(code, Act(None, timezone.now()))


schedule.daily(serve_lines)
