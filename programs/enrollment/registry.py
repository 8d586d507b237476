from programs.enrollment.families import BY_PROGRAM, FAMILIES, Family
from programs.enrollment.files import register_files
from settlement.ledger import programs


def add_family(family: Family) -> None:
    FAMILIES.append(family)
    BY_PROGRAM.update(dict.fromkeys(family.programs, family))
    programs.TITLES.update(family.programs)
    register_files()
