from settlement.formulas import Formula, Input

REC_PAYMENT = Formula(
    "generation.rec_payment",
    "rec_payment",
    "Renewable energy payment",
    "production kWh × the contract's rate",
    "The system produced {kwh}. Each kWh earns one renewable energy certificate, paid at {rate}.",
    {
        "kwh": Input("Production", "kWh"),
        "rate": Input("Contract rate", "$/kWh"),
        "term_end": Input("Last day of the contract", "date"),
    },
    quantity="kwh",
    rate="rate",
)
_EXCESS = {
    "received": Input("Sent to the grid", "kWh"),
    "delivered": Input("Taken from the grid", "kWh"),
    "kwh": Input("Excess", "kWh"),
    "price": Input("Price", "$/MWh"),
    "location": Input("Price location", "text"),
}
_EXPRESSION = "(kWh sent − kWh taken, at least 0) × price (at least 0) ÷ 1000"
EXCESS_AT_LAST_YEARS_PRICE = Formula(
    "generation.excess_provisional",
    "excess_energy",
    "Excess energy credit",
    _EXPRESSION,
    "You sent {kwh} more to the grid than you took. For now it is credited at last year's average market price, "
    "{price}; a later statement adjusts it to the month's own price.",
    _EXCESS,
    quantity="kwh",
    rate="price",
)
EXCESS_AT_THE_MONTHS_PRICE = Formula(
    "generation.excess_final",
    "excess_energy",
    "Excess energy credit",
    _EXPRESSION,
    "You sent {kwh} more to the grid than you took, credited at the month's average market price, {price}.",
    _EXCESS,
    quantity="kwh",
    rate="price",
)
EXCESS_AT_A_NEGATIVE_PRICE = Formula(
    "generation.excess_negative_price",
    "excess_energy",
    "Excess energy credit",
    _EXPRESSION,
    "You sent {kwh} more to the grid than you took. The average market price was {price}, and a price below zero "
    "gives neither a credit nor a charge.",
    _EXCESS,
    quantity="kwh",
)
NO_EXCESS = Formula(
    "generation.no_excess",
    "excess_energy",
    "Excess energy credit",
    _EXPRESSION,
    "You sent {received} to the grid and took {delivered}, so there is no excess to credit.",
    _EXCESS,
)
