"""Settles enrollments, by handing each to its family."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from django.db.models import Q

from portal import changes
from portal.calendar import DAY, Days, Month
from portal.db.bulk import among, where_in
from portal.errors import Refusal
from programs.enrollment.families import FAMILIES, Enrolled
from programs.enrollment.models import Enrollment
from settlement.formulas import Missing
from settlement.metering.read_files import LONGEST_READ_DAYS
from settlement.runs.settlers import Outcome


class EnrollmentSettler:
    name = "enrollment"

    def subjects(self, month: Month) -> Iterable[int]:
        # A last read can end, and so settle, long after the enrollment does.
        recent = Q(end=None) | Q(end__gte=month.first - LONGEST_READ_DAYS * DAY)
        return Enrollment.objects.filter(recent, start__lte=month.last).values_list("pk", flat=True)

    def affected(self, changed: Mapping[str, set[int | str]]) -> Iterator[int]:
        yield from map(int, changed.get(changes.ENROLLMENT, ()))
        yield from where_in(
            Enrollment.objects.values_list("pk", flat=True), "account", changed.get(changes.ACCOUNT, ())
        )
        for family in FAMILIES:
            ids = family.terms._default_manager.values_list("enrollment", flat=True)
            for topic, fields in family.watches.items():
                for field in fields:
                    yield from where_in(ids, field, changed.get(topic, ()))

    def work_out(self, subject_ids: Sequence[int], service_month: Month, run_month: Month) -> Iterator[Outcome]:
        rows = Enrollment.objects.filter(among("pk", subject_ids), start__lte=service_month.last).values_list(
            "pk", "account_id", "program", "start", "end", "account__state", "account__retail"
        )
        enrolled = [
            Enrolled(pk, account_id, program, Days.through(start, end), state, retail)
            for pk, account_id, program, start, end, state, retail in rows
        ]
        if unknown := {e.program for e in enrolled}.difference(*(family.programs for family in FAMILIES)):
            raise Refusal(f"Enrollments are stored for {', '.join(sorted(unknown))}, which is not installed.")
        for family in FAMILIES:
            if own := [e for e in enrolled if e.program in family.programs]:
                calculate = family.calculator(own, service_month, run_month)
                due = {program: family.due_on(program, run_month) for program in {e.program for e in own}}
                for e in own:
                    try:
                        yield Outcome(e.id, e.account_id, e.id, e.program, calculate(e), due_on=due[e.program])
                    except Missing as missing:
                        yield Outcome(e.id, e.account_id, e.id, e.program, gaps=missing.gaps)
