from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.events.registry import add_dispatch
from programs.load_control import dispatches, evidence, settle, terms  # noqa: F401  (evidence declares its exhibit)
from programs.load_control.models import Equipment
from programs.load_control.rules import PROGRAMS

add_family(
    Family(
        programs={code: filed_tariffs()[code].title for code in PROGRAMS},
        terms=Equipment,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
    )
)
add_dispatch(dispatches.SWITCHES)
add_dispatch(dispatches.THERMOSTATS)
