from portal import changes
from portal.tariffs.filed import filed_tariffs
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.generation import settle, terms
from programs.generation.catalogue import PROGRAMS
from programs.generation.models import System

add_family(
    Family(
        programs={code: filed_tariffs()[code].title for code in PROGRAMS},
        terms=System,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter", "production_meter"], changes.LOCATION: ["location"]},
        claims=terms.claims,
        parties=["owner"],
    )
)
