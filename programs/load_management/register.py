from portal import changes
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.events.registry import add_dispatch
from programs.load_management import dispatch, evidence, settle, terms  # noqa: F401  (evidence declares its exhibit)
from programs.load_management.models import Project
from programs.load_management.rules import PROGRAM

add_family(
    Family(
        programs={PROGRAM: filed_tariffs()[PROGRAM].title},
        terms=Project,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["enrollment__claims__meter"]},
        claims=terms.claims,
        due_on=settle.due_on,
        ends_freely=True,
    )
)
add_dispatch(dispatch.DISPATCH)
