from settlement.formulas import Formula, Input

LOAD_REDUCTION = Formula(
    "load_reduction.purchase",
    "load_reduction",
    "Load reduction credit",
    "Σ each hour's purchase quantity × the agreed price",
    "In {periods} we bought {kwh} of reduced load from you, at {price} on average.",
    {"periods": Input("Periods", "text"), "kwh": Input("Bought", "kWh"), "price": Input("Mean price", "$/kWh")},
    quantity="kwh",
    rate="price",
)
