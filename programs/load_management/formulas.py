from settlement.formulas import Formula, Input

_SAVED = {
    "savings": Input("Mean savings over the season's events", "kW"),
    "contracted": Input("Contracted", "kW"),
}
PERFORMANCE_PAYMENT = Formula(
    "load_management.performance",
    "performance_payment",
    "Performance payment",
    "the lesser of contracted kW and mean savings × the rate × days in the program ÷ days in the season",
    "Over {called} you saved {savings} on average, against a contract for {contracted}. We pay {rate} on {paid}, "
    "for {days} of the season's {season_days}.",
    {
        "called": Input("Called", "text"),
        **_SAVED,
        "paid": Input("Paid for", "kW"),
        "rate": Input("Rate", "$/kW"),
        "days": Input("Days in the program"),
        "season_days": Input("Season", "days"),
    },
    quantity="paid",
    rate="rate",
)
BONUS = Formula(
    "load_management.bonus",
    "performance_bonus",
    "Performance bonus",
    "the amount that staff awarded, at most the savings above contract at the contract's rate",
    "You saved {savings} on average, more than the {contracted} in your contract, so we have awarded a bonus.",
    {**_SAVED, "ceiling": Input("The savings above contract, at the contract's rate", "$")},
)
