from portal.language import say
from settlement.formulas import Formula, Input

MANUAL = Formula(
    "adjustments.manual",
    "adjustment",
    say("Adjustment"),
    say("the amount that staff entered and a second person approved"),
    "{explanation}",
    {"explanation": Input(say("Explanation"), "text")},
)
