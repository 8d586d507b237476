from portal import changes
from portal.imports import exports, kinds
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.qf import evidence, files, settle, terms  # noqa: F401  (evidence declares its exhibits)
from programs.qf.models import Facility
from programs.qf.values import FORMS

add_family(
    Family(
        programs={code: filed_tariffs()[code].title for code in FORMS},
        terms=Facility,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter"], changes.LOCATION: ["location", "enrollment__pricings__location"]},
        claims=terms.claims,
        due_on=settle.due_on,
    )
)
kinds.add(files.SCHEDULES, files.MARKET_CHARGES)
exports.add(files.SCHEDULES_EXPORT, files.MARKET_CHARGES_EXPORT)
