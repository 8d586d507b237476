from settlement.formulas import Formula, Input

BLOCK_CHARGE = Formula(
    "windsource.blocks",
    "windsource_charge",
    "Windsource charge",
    "−(blocks × the charge for a block)",
    "You subscribe to {kwh} of wind energy a month, at {rate} for each block of {block_kwh}. "
    "Blocks are charged in full, whatever you use.",
    {
        "blocks": Input("Subscription", "blocks"),
        "block_kwh": Input("Size of a block", "kWh"),
        "kwh": Input("Wind energy", "kWh"),
        "rate": Input("Charge for a block", "$"),
    },
    quantity="blocks",
    rate="rate",
)
ENERGY_CHARGE = Formula(
    "windsource.all",
    "windsource_charge",
    "Windsource charge",
    "−(kWh used × the charge for a kWh)",
    "You subscribe to wind energy for all that you use. You used {kwh}, at {rate}.",
    {"kwh": Input("Energy used", "kWh"), "rate": Input("Charge", "$/kWh")},
    quantity="kwh",
    rate="rate",
)
