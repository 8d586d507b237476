from portal.language import say
from settlement.formulas import Formula, Input

_CIL = Input(say("Contract interruptible load"), "kW")
_RATE = Input(say("Monthly credit rate"), "$/kW")
_YEARLY = Input(say("Yearly credit"), "$/kW")
_SHARE = Input(say("Share of the yearly credit"), "%")
_EVENTS = Input(say("Interruptions"), "text")
_CREDITED = {
    "peak_kw": Input(say("Highest peak-hour demand this month"), "kW"),
    "firm_kw": Input(say("Firm demand"), "kW"),
    "demand_kw": Input(say("Interruptible demand"), "kW"),
    "cil_kw": _CIL,
    "cil_source": Input(say("The contract load is"), "text"),
    "kw": Input(say("Load credited"), "kW"),
    "rate": _RATE,
}

CREDIT = Formula(
    "interruptible.credit",
    "interruptible_credit",
    say("Interruptible credit"),
    say("monthly credit rate × the lesser of contract interruptible load and interruptible demand"),
    say(
        "Your highest demand in peak hours was {demand_kw} above your firm demand, and your contract load is {cil_kw}. "
        "The lesser, {kw}, is credited at {rate}."
    ),
    _CREDITED,
    quantity="kw",
    rate="rate",
)
PART_KEPT_BACK = Formula(
    "interruptible.credit-part-kept-back",
    "interruptible_credit",
    say("Interruptible credit"),
    say("monthly credit rate × the lesser of last summer's interruptible load and interruptible demand"),
    say("{kw} is credited now at {rate}. The credit for your estimated rise in load is kept back until {release}."),
    {**_CREDITED, "release": Input(say("The rest is posted in"), "text")},
    quantity="kw",
    rate="rate",
)
KEPT_BACK = Formula(
    "interruptible.credit-kept-back",
    "interruptible_credit",
    say("Interruptible credit"),
    say("nothing until the summer's load is measured"),
    say("Your load is estimated, so this month's credit is kept back until {release}."),
    {"release": Input(say("It is posted in"), "text")},
)
CREDIT_RETURNED = Formula(
    "interruptible.credit-returned",
    "interruptible_credit",
    say("Interruptible credit returned"),
    say("no credit is kept after a cancellation in the first year"),
    say("You cancelled in your first year, so this month's credit is returned."),
)
PENALTY_REFUNDED = Formula(
    "interruptible.penalty-refunded",
    "capacity_penalty",
    say("Penalty refunded"),
    say("no capacity penalty stands after a cancellation in the first year"),
    say("You cancelled in your first year, so this month's penalty is refunded."),
)
BUY_THROUGH = Formula(
    "interruptible.buy-through",
    "buy_through",
    say("Buy-through"),
    say("−Σ kWh bought through × (that hour's actual cost + the adder)"),
    say("You bought through {kwh} at an average of {price}."),
    {
        "events": _EVENTS,
        "kwh": Input(say("Energy bought through"), "kWh"),
        "price": Input(say("Average price"), "$/kWh"),
    },
    quantity="kwh",
    rate="price",
)
FAILURE = Formula(
    "interruptible.failure",
    "failure_to_interrupt",
    say("Failure to interrupt"),
    say("−Σ kWh above firm demand and not bought through × (the event's highest incremental price + the adder)"),
    say("You used {kwh} above your firm demand that you had not bought through, at an average of {price}."),
    {
        "events": _EVENTS,
        "kwh": Input(say("Energy not interrupted"), "kWh"),
        "price": Input(say("Average price"), "$/kWh"),
    },
    quantity="kwh",
    rate="price",
)
PENALTY = Formula(
    "interruptible.penalty",
    "capacity_penalty",
    say("Capacity interruption penalty"),
    say("−share × yearly credit per kW × Σ shortfall × (1 − relief for a short violation)"),
    say(
        "Your load stayed above firm demand. After any relief for a short violation, {kw} is charged at {share} of "
        "your yearly credit of {yearly}."
    ),
    {
        "events": _EVENTS,
        "cil_kw": _CIL,
        "kw": Input(say("Shortfall after relief"), "kW"),
        "yearly": _YEARLY,
        "share": _SHARE,
        "rate": Input(say("Penalty"), "$/kW"),
    },
    quantity="kw",
    rate="rate",
)
TERMINATION = Formula(
    "interruptible.termination",
    "termination_penalty",
    say("Early termination penalty"),
    say("−share × contract interruptible load × Σ the remaining months' credit rates"),
    say("The agreement would have run to {term_end}. The penalty is {share} of the credit on {cil_kw} until then."),
    {
        "term_end": Input(say("End of the term"), "date"),
        "months": Input(say("Remaining months with a credit")),
        "rates": Input(say("Sum of their credit rates"), "$/kW"),
        "cil_kw": _CIL,
        "share": Input(say("Share of the remaining credits"), "%"),
    },
    quantity="cil_kw",
)
EQUIPMENT = Formula(
    "interruptible.equipment",
    "equipment_cost",
    say("Equipment cost"),
    say("−(installed cost − salvage value)"),
    say("Our metering and control equipment cost {cost} installed, and its salvage value is {salvage}."),
    {"cost": Input(say("Installed cost"), "$"), "salvage": Input(say("Salvage value"), "$")},
)
EARLIER_CREDITS = Formula(
    "interruptible.earlier-credits",
    "credits_returned",
    say("Earlier credits returned"),
    say("−(credits − capacity penalties), from before the portal settled the agreement"),
    say("You cancelled in your first year, so the {net} that you were credited in earlier months is returned."),
    {"net": Input(say("Credits less capacity penalties"), "$")},
)
TAMPERING_PENALTY = Formula(
    "interruptible.tampering-penalty",
    "tampering_penalty",
    say("Tampering penalty"),
    say("−share × yearly credit per kW × load not removed"),
    say("Tampering kept {kw} from being removed. It is charged at {share} of your yearly credit of {yearly}."),
    {"kw": Input(say("Load not removed"), "kW"), "yearly": _YEARLY, "share": _SHARE},
    quantity="kw",
)
TAMPERING_COSTS = Formula(
    "interruptible.tampering-costs",
    "tampering_costs",
    say("Tampering costs"),
    say("−the cost of investigation, removal, repair and replacement"),
    say("Investigating the tampering and putting the equipment right cost {cost}."),
    {"cost": Input(say("Cost"), "$")},
)
DEPOSIT = Formula(
    "interruptible.deposit",
    "control_deposit",
    say("Remote control deposit"),
    say("−the deposit"),
    say("A deposit of {deposit} pays for the design of your remote control equipment. It is not refunded."),
    {"deposit": Input(say("Deposit"), "$")},
)
