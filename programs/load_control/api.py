from collections.abc import Sequence
from datetime import datetime

from portal.db.bulk import where_in
from programs.enrollment.models import Enrollment
from programs.events.machines import INTERFACES, Instructions, Interface, shed_throughout
from programs.events.models import STANDING, Event
from programs.load_control import opt_outs
from programs.load_control.dispatches import THERMOSTATS
from programs.load_control.rules import OPT_OUT


def instruct(event: Event, enrollment_ids: Sequence[int], now: datetime) -> Instructions:
    """A thermostat whose opt-out counts is left alone."""
    answered = set(event.responses.filter(STANDING).values_list("enrollment", flat=True)) & set(enrollment_ids)
    enrollments = list(where_in(Enrollment.objects.select_related("account"), "pk", answered))
    out = {pk for pk, own in opt_outs.standings(event, enrollments).items() if own.opted_out_at} if answered else set()
    return shed_throughout(event, [pk for pk in enrollment_ids if pk not in out], now)


INTERFACES[THERMOSTATS.code] = Interface(instruct, answers={OPT_OUT: list})
