"""Recording that an agreement ends, whatever the cause."""

from collections.abc import Sequence
from datetime import date

from portal.accounts.models import Account
from portal.calendar import day_text
from portal.language import joined, say
from programs.enrollment import operations as enrollments
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.interruptible import operations
from programs.interruptible.models import Departure
from programs.interruptible.quotes import Quote
from settlement.formulas import Line
from settlement.ledger import one_off


def depart(enrollment: Enrollment, way: Departure.Way, found: Quote, act: Act) -> None:
    assert found.last_day
    enrollment.interruptible_departures.create(way=way, last_day=found.last_day, barred_through=found.barred_through)
    enrollments.end(enrollment, found.last_day, act.because(f"{way.label}. {act.reason}".strip()), tell=False)
    day = day_text(found.last_day)
    news = [say("The last day is {day}.", day=day), act.reason, *found.row_sentences]
    if found.barred_through:
        news.append(say("You can apply again after {day}.", day=day_text(found.barred_through)))
    operations.tell(enrollment, say("Your agreement ends on {day}", day=day), joined("\n", filter(None, news)))


def post_lines(enrollment: Enrollment, key: str, lines: Sequence[Line], act: Act) -> None:
    for line in lines:
        one_off.post(
            f"interruptible:{key}:{line.kind}",
            line,
            account_id=enrollment.account_id,
            enrollment_id=enrollment.pk,
            program=enrollment.program,
            today=act.today,
            by=act.by,
        )


def barred_through(account: Account, today: date) -> date | None:
    bars = Departure.objects.filter(enrollment__account=account, barred_through__gte=today)
    return max(bars.values_list("barred_through", flat=True), default=None)  # type: ignore[type-var]
