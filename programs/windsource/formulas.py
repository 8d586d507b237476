from portal.language import say
from settlement.formulas import Formula, Input

BLOCK_CHARGE = Formula(
    "windsource.blocks",
    "windsource_charge",
    say("Windsource charge"),
    say("−(blocks × the charge for a block)"),
    say(
        "You subscribe to {kwh} of wind energy a month, at {rate} for each block of {block_kwh}. "
        "Blocks are charged in full, whatever you use."
    ),
    {
        "blocks": Input(say("Subscription"), "blocks"),
        "block_kwh": Input(say("Size of a block"), "kWh"),
        "kwh": Input(say("Wind energy"), "kWh"),
        "rate": Input(say("Charge for a block"), "$"),
    },
    quantity="blocks",
    rate="rate",
)
ENERGY_CHARGE = Formula(
    "windsource.all",
    "windsource_charge",
    say("Windsource charge"),
    say("−(kWh used × the charge for a kWh)"),
    say("You subscribe to wind energy for all that you use. You used {kwh}, at {rate}."),
    {"kwh": Input(say("Energy used"), "kWh"), "rate": Input(say("Charge"), "$/kWh")},
    quantity="kwh",
    rate="rate",
)
