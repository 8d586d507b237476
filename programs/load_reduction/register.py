from portal import changes
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.events.registry import add_dispatch
from programs.load_reduction import dispatch, evidence, settle, terms  # noqa: F401  (evidence declares its exhibit)
from programs.load_reduction.models import Seller
from programs.load_reduction.rules import PROGRAM

add_family(
    Family(
        programs={PROGRAM: filed_tariffs()[PROGRAM].title},
        terms=Seller,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        # Any of the account's enrollments can bring events that spoil a reference day.
        watches={changes.METER: ["meter"], changes.ENROLLMENT: ["enrollment__account__enrollments"]},
        claims=terms.claims,
        ends_freely=True,
    )
)
add_dispatch(dispatch.DISPATCH)
