from settlement.formulas import Formula, Input

_CIL = Input("Contract interruptible load", "kW")
_RATE = Input("Monthly credit rate", "$/kW")
_YEARLY = Input("Yearly credit", "$/kW")
_SHARE = Input("Share of the yearly credit", "%")
_EVENTS = Input("Interruptions", "text")
_CREDITED = {
    "peak_kw": Input("Highest peak-hour demand this month", "kW"),
    "firm_kw": Input("Firm demand", "kW"),
    "demand_kw": Input("Interruptible demand", "kW"),
    "cil_kw": _CIL,
    "cil_source": Input("The contract load is", "text"),
    "kw": Input("Load credited", "kW"),
    "rate": _RATE,
}

CREDIT = Formula(
    "interruptible.credit",
    "interruptible_credit",
    "Interruptible credit",
    "monthly credit rate × the lesser of contract interruptible load and interruptible demand",
    "Your highest demand in peak hours was {demand_kw} above your firm demand, and your contract load is {cil_kw}. "
    "The lesser, {kw}, is credited at {rate}.",
    _CREDITED,
    quantity="kw",
    rate="rate",
)
PART_KEPT_BACK = Formula(
    "interruptible.credit-part-kept-back",
    "interruptible_credit",
    "Interruptible credit",
    "monthly credit rate × the lesser of last summer's interruptible load and interruptible demand",
    "{kw} is credited now at {rate}. The credit for your estimated rise in load is kept back until {release}.",
    {**_CREDITED, "release": Input("The rest is posted in", "text")},
    quantity="kw",
    rate="rate",
)
KEPT_BACK = Formula(
    "interruptible.credit-kept-back",
    "interruptible_credit",
    "Interruptible credit",
    "nothing until the summer's load is measured",
    "Your load is estimated, so this month's credit is kept back until {release}.",
    {"release": Input("It is posted in", "text")},
)
CREDIT_RETURNED = Formula(
    "interruptible.credit-returned",
    "interruptible_credit",
    "Interruptible credit returned",
    "no credit is kept after a cancellation in the first year",
    "You cancelled in your first year, so this month's credit is returned.",
)
PENALTY_REFUNDED = Formula(
    "interruptible.penalty-refunded",
    "capacity_penalty",
    "Penalty refunded",
    "no capacity penalty stands after a cancellation in the first year",
    "You cancelled in your first year, so this month's penalty is refunded.",
)
BUY_THROUGH = Formula(
    "interruptible.buy-through",
    "buy_through",
    "Buy-through",
    "−Σ kWh bought through × (that hour's actual cost + the adder)",
    "You bought through {kwh} at an average of {price}.",
    {"events": _EVENTS, "kwh": Input("Energy bought through", "kWh"), "price": Input("Average price", "$/kWh")},
    quantity="kwh",
    rate="price",
)
FAILURE = Formula(
    "interruptible.failure",
    "failure_to_interrupt",
    "Failure to interrupt",
    "−Σ kWh above firm demand and not bought through × (the event's highest incremental price + the adder)",
    "You used {kwh} above your firm demand that you had not bought through, at an average of {price}.",
    {"events": _EVENTS, "kwh": Input("Energy not interrupted", "kWh"), "price": Input("Average price", "$/kWh")},
    quantity="kwh",
    rate="price",
)
PENALTY = Formula(
    "interruptible.penalty",
    "capacity_penalty",
    "Capacity interruption penalty",
    "−share × yearly credit per kW × Σ shortfall × (1 − relief for a short violation)",
    "Your load stayed above firm demand. After any relief for a short violation, {kw} is charged at {share} of "
    "your yearly credit of {yearly}.",
    {
        "events": _EVENTS,
        "cil_kw": _CIL,
        "kw": Input("Shortfall after relief", "kW"),
        "yearly": _YEARLY,
        "share": _SHARE,
        "rate": Input("Penalty", "$/kW"),
    },
    quantity="kw",
    rate="rate",
)
TERMINATION = Formula(
    "interruptible.termination",
    "termination_penalty",
    "Early termination penalty",
    "−share × contract interruptible load × Σ the remaining months' credit rates",
    "The agreement would have run to {term_end}. The penalty is {share} of the credit on {cil_kw} until then.",
    {
        "term_end": Input("End of the term", "date"),
        "months": Input("Remaining months with a credit"),
        "rates": Input("Sum of their credit rates", "$/kW"),
        "cil_kw": _CIL,
        "share": Input("Share of the remaining credits", "%"),
    },
    quantity="cil_kw",
)
EQUIPMENT = Formula(
    "interruptible.equipment",
    "equipment_cost",
    "Equipment cost",
    "−(installed cost − salvage value)",
    "Our metering and control equipment cost {cost} installed, and its salvage value is {salvage}.",
    {"cost": Input("Installed cost", "$"), "salvage": Input("Salvage value", "$")},
)
EARLIER_CREDITS = Formula(
    "interruptible.earlier-credits",
    "credits_returned",
    "Earlier credits returned",
    "−(credits − capacity penalties), from before the portal settled the agreement",
    "You cancelled in your first year, so the {net} that you were credited in earlier months is returned.",
    {"net": Input("Credits less capacity penalties", "$")},
)
TAMPERING_PENALTY = Formula(
    "interruptible.tampering-penalty",
    "tampering_penalty",
    "Tampering penalty",
    "−share × yearly credit per kW × load not removed",
    "Tampering kept {kw} from being removed. It is charged at {share} of your yearly credit of {yearly}.",
    {"kw": Input("Load not removed", "kW"), "yearly": _YEARLY, "share": _SHARE},
    quantity="kw",
)
TAMPERING_COSTS = Formula(
    "interruptible.tampering-costs",
    "tampering_costs",
    "Tampering costs",
    "−the cost of investigation, removal, repair and replacement",
    "Investigating the tampering and putting the equipment right cost {cost}.",
    {"cost": Input("Cost", "$")},
)
DEPOSIT = Formula(
    "interruptible.deposit",
    "control_deposit",
    "Remote control deposit",
    "−the deposit",
    "A deposit of {deposit} pays for the design of your remote control equipment. It is not refunded.",
    {"deposit": Input("Deposit", "$")},
)
