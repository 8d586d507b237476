from portal.language import say
from settlement.formulas import Formula, Input

LOAD_REDUCTION = Formula(
    "load_reduction.purchase",
    "load_reduction",
    say("Load reduction credit"),
    say("Σ each hour's purchase quantity × the agreed price"),
    say("In {periods} we bought {kwh} of reduced load from you, at {price} on average."),
    {
        "periods": Input(say("Periods"), "text"),
        "kwh": Input(say("Bought"), "kWh"),
        "price": Input(say("Mean price"), "$/kWh"),
    },
    quantity="kwh",
    rate="price",
)
