from portal.language import say
from settlement.formulas import Formula, Input

REC_PAYMENT = Formula(
    "generation.rec_payment",
    "rec_payment",
    say("Renewable energy payment"),
    say("production kWh × the contract's rate"),
    say("The system produced {kwh}. Each kWh earns one renewable energy certificate, paid at {rate}."),
    {
        "kwh": Input(say("Production"), "kWh"),
        "rate": Input(say("Contract rate"), "$/kWh"),
        "term_end": Input(say("Last day of the contract"), "date"),
    },
    quantity="kwh",
    rate="rate",
)
_EXCESS = {
    "received": Input(say("Sent to the grid"), "kWh"),
    "delivered": Input(say("Taken from the grid"), "kWh"),
    "kwh": Input(say("Excess"), "kWh"),
    "price": Input(say("Price"), "$/MWh"),
    "location": Input(say("Price location"), "text"),
}
_EXPRESSION = say("(kWh sent − kWh taken, at least 0) × price (at least 0) ÷ 1000")
EXCESS_AT_LAST_YEARS_PRICE = Formula(
    "generation.excess_provisional",
    "excess_energy",
    say("Excess energy credit"),
    _EXPRESSION,
    say(
        "You sent {kwh} more to the grid than you took. For now it is credited at last year's average market "
        "price, {price}; a later statement adjusts it to the month's own price."
    ),
    _EXCESS,
    quantity="kwh",
    rate="price",
)
EXCESS_AT_THE_MONTHS_PRICE = Formula(
    "generation.excess_final",
    "excess_energy",
    say("Excess energy credit"),
    _EXPRESSION,
    say("You sent {kwh} more to the grid than you took, credited at the month's average market price, {price}."),
    _EXCESS,
    quantity="kwh",
    rate="price",
)
EXCESS_AT_A_NEGATIVE_PRICE = Formula(
    "generation.excess_negative_price",
    "excess_energy",
    say("Excess energy credit"),
    _EXPRESSION,
    say(
        "You sent {kwh} more to the grid than you took. The average market price was {price}, and a price "
        "below zero gives neither a credit nor a charge."
    ),
    _EXCESS,
    quantity="kwh",
)
NO_EXCESS = Formula(
    "generation.no_excess",
    "excess_energy",
    say("Excess energy credit"),
    _EXPRESSION,
    say("You sent {received} to the grid and took {delivered}, so there is no excess to credit."),
    _EXCESS,
)
