from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from portal.calendar import Days, Month
from portal.db.bulk import among
from portal.tariffs.queries import tariffs_on
from programs.enrollment.families import Calculator, Enrolled
from programs.events.queries import called, year_of
from programs.load_control import rules
from programs.load_control.models import Equipment, Exclusion, Tampering
from settlement.formulas import Line


def calculator(enrolled: Sequence[Enrolled], month: Month, run_month: Month) -> Calculator:
    tariffs = tariffs_on(rules.PROGRAMS, month.first)
    switches = [e.id for e in enrolled if e.program in rules.SWITCHES]
    rows = Equipment.objects.filter(among("pk", switches)).values_list(
        "pk", "air_conditioners", "water_heaters", "tons"
    )
    equipment, exclusions = {row[0]: row[1:] for row in rows}, defaultdict(list)
    for exclusion in Exclusion.objects.filter(among("enrollment", switches)):
        exclusions[exclusion.enrollment_id].append((exclusion.unit, exclusion.days))
    events = called((e.id for e in enrolled if e.program == rules.THERMOSTAT), year_of(month.first))
    cases = defaultdict(list)
    rebilled = Tampering.objects.filter(among("enrollment__account", (e.account_id for e in enrolled))).exclude(
        rebill_since=None
    )
    for case in rebilled.select_related("enrollment").order_by("rebill_since"):
        cases[case.enrollment.account_id, case.enrollment.program].append(case)

    # The credit looks no further back than the month before, so most enrollments are alike and share a line.
    lately = Days((month - 1).first, month.days.stop)

    @cache
    def switch_lines(program: str, active: Days, sizes: tuple, *excluded: tuple[str, Days]) -> list[Line]:
        return rules.switch_lines(program, active, rules.units_of(*sizes), excluded, tariffs[program], month)

    def calculate(e: Enrolled) -> list[Line]:
        if e.program == rules.THERMOSTAT:
            lines = rules.thermostat_lines(events[e.id], tariffs[e.program], month)
        else:
            lines = switch_lines(e.program, e.active & lately, equipment[e.id], *exclusions.get(e.id, ()))
        for case in cases.get((e.account_id, e.program), ()):
            # A case reaches the account's earlier enrollments too, but not one that staff let it back into.
            if case.rebill_since and e.active.start <= case.enrollment.start:
                return rules.after_tampering(lines, month, case.rebill_since, case.removed_on)
        return lines

    return calculate
