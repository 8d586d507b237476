from collections import defaultdict
from collections.abc import Sequence

from portal.calendar import Month
from portal.tariffs.queries import tariffs_on
from programs.enrollment.families import Calculator, Enrolled
from programs.events.queries import called, year_of
from programs.load_control import rules
from programs.load_control.models import Equipment, Exclusion, Tampering
from settlement.formulas import Line


def calculator(enrolled: Sequence[Enrolled], month: Month, run_month: Month) -> Calculator:
    tariffs = tariffs_on(rules.PROGRAMS, month.first)
    switches = [e.id for e in enrolled if e.program in rules.SWITCHES]
    equipment, exclusions = Equipment.objects.in_bulk(switches), defaultdict(list)
    for exclusion in Exclusion.objects.filter(enrollment__in=switches):
        exclusions[exclusion.enrollment_id].append((exclusion.unit, exclusion.days))
    events = called((e.id for e in enrolled if e.program == rules.THERMOSTAT), year_of(month.first))
    cases = defaultdict(list)
    rebilled = Tampering.objects.filter(enrollment__account__in=[e.account_id for e in enrolled]).exclude(
        rebill_since=None
    )
    for case in rebilled.select_related("enrollment").order_by("rebill_since"):
        cases[case.enrollment.account_id, case.enrollment.program].append(case)

    def calculate(e: Enrolled) -> list[Line]:
        tariff = tariffs[e.program]
        if e.program == rules.THERMOSTAT:
            lines = rules.thermostat_lines(events[e.id], tariff, month)
        else:
            lines = rules.switch_lines(e.program, e.active, equipment[e.id].units, exclusions[e.id], tariff, month)
        for case in cases.get((e.account_id, e.program), ()):
            # A case reaches the account's earlier enrollments too, but not one that staff let it back into.
            if case.rebill_since and e.active.start <= case.enrollment.start:
                return rules.after_tampering(lines, month, case.rebill_since, case.removed_on)
        return lines

    return calculate
