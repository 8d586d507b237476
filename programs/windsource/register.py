from portal import changes
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.windsource import settle, terms
from programs.windsource.models import Subscription
from programs.windsource.rules import WINDSOURCE

add_family(
    Family(
        programs={WINDSOURCE: filed_tariffs()[WINDSOURCE].title},
        terms=Subscription,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter"]},
        claims=terms.claims,
    )
)
