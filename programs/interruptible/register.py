from portal import changes
from portal.imports import exports, kinds
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.events.registry import add_dispatch
from programs.interruptible import dispatch, evidence, files, settle, terms  # noqa: F401  (evidence declares exhibits)
from programs.interruptible.models import Contract
from programs.interruptible.values import PROGRAMS

add_family(
    Family(
        programs={code: filed_tariffs()[code].title for code in PROGRAMS},
        terms=Contract,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter"]},
        claims=terms.claims,
    )
)
add_dispatch(dispatch.INTERRUPTIONS)
kinds.add(files.EVENT_PRICES, files.STANDING_ORDERS)
exports.add(*files.EXPORTS)
