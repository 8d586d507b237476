from portal.language import say
from settlement.formulas import Formula, Input

_SAVED = {
    "savings": Input(say("Mean savings over the season's events"), "kW"),
    "contracted": Input(say("Contracted"), "kW"),
}
PERFORMANCE_PAYMENT = Formula(
    "load_management.performance",
    "performance_payment",
    say("Performance payment"),
    say("the lesser of contracted kW and mean savings × the rate × days in the program ÷ days in the season"),
    say(
        "Over {called} you saved {savings} on average, against a contract for {contracted}. We pay {rate} on {paid}, "
        "for {days} of the season's {season_days}."
    ),
    {
        "called": Input(say("Called"), "text"),
        **_SAVED,
        "paid": Input(say("Load paid for"), "kW"),
        "rate": Input(say("Rate"), "$/kW"),
        "days": Input(say("Days in the program")),
        "season_days": Input(say("Season"), "days"),
    },
    quantity="paid",
    rate="rate",
)
BONUS = Formula(
    "load_management.bonus",
    "performance_bonus",
    say("Performance bonus"),
    say("the amount that staff awarded, at most the savings above contract at the contract's rate"),
    say("You saved {savings} on average, more than the {contracted} in your contract, so we have awarded a bonus."),
    {**_SAVED, "ceiling": Input(say("The savings above contract, at the contract's rate"), "$")},
)
