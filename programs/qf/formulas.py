from dataclasses import replace

from settlement.formulas import Formula, Input

_PRICED = {
    "average_price": Input("Average price, weighted by energy", "$/MWh"),
    "value": Input("Value at those prices", "$"),
    "loss_factor": Input("Loss factor"),
    "location": Input("Price location", "text"),
}
_METERED = {"kwh": Input("Energy delivered to the utility", "kWh"), **_PRICED}
_SCHEDULED = {"mwh": Input("Energy scheduled", "MWh"), "hours": Input("Hours scheduled"), **_PRICED}
_LOSSES = " That is multiplied by your loss factor, {loss_factor}."
_METERED_SENTENCE = "You delivered {kwh}. At each interval's real-time market price it is worth {value}."
_DAY_AHEAD_SENTENCE = "You scheduled {mwh} a day ahead. At each hour's day-ahead market price it is worth {value}."

ENERGY_NM = Formula(
    "qf.energy_nm",
    "energy",
    "Energy at real-time prices",
    "Σ (real-time price ÷ 1000 × kWh) × loss factor",
    _METERED_SENTENCE + _LOSSES,
    _METERED,
    quantity="kwh",
    rate="average_price",
)
ENERGY_TX = Formula(
    "qf.energy_tx",
    "energy",
    "Energy at real-time prices",
    "Σ (real-time price ÷ 1000 × kWh)",
    _METERED_SENTENCE,
    _METERED,
    quantity="kwh",
    rate="average_price",
)
DAY_AHEAD_NM = Formula(
    "qf.day_ahead_nm",
    "energy_day_ahead",
    "Energy at day-ahead prices",
    "Σ (day-ahead price × scheduled MWh) × loss factor",
    _DAY_AHEAD_SENTENCE + _LOSSES,
    _SCHEDULED,
    quantity="mwh",
    rate="average_price",
)
DAY_AHEAD_TX = Formula(
    "qf.day_ahead_tx",
    "energy_day_ahead",
    "Energy at day-ahead prices",
    "Σ (day-ahead price × scheduled MWh)",
    _DAY_AHEAD_SENTENCE,
    _SCHEDULED,
    quantity="mwh",
    rate="average_price",
)
LATE_SCHEDULE_TX = Formula(
    "qf.late_schedule_tx",
    "energy",
    "Energy at real-time prices",
    "Σ (the hour's mean real-time price × scheduled MWh)",
    "You scheduled {mwh} after the day-ahead cut-off. At each hour's real-time market price it is worth {value}.",
    _SCHEDULED,
    quantity="mwh",
    rate="average_price",
)
_NET = {
    "received": Input("Sent to the grid", "kWh"),
    "delivered": Input("Taken from the grid", "kWh"),
    "kwh": Input("Excess", "kWh"),
    "price": Input("The month's mean real-time price", "$/MWh"),
    "loss_factor": Input("Loss factor"),
    "location": Input("Price location", "text"),
}
_NET_EXPRESSION = "(kWh sent − kWh taken, at least 0) × mean real-time price ÷ 1000 × loss factor"
NET_ENERGY = Formula(
    "qf.net_energy",
    "net_energy",
    "Net energy credit",
    _NET_EXPRESSION,
    "You sent {kwh} more to the grid than you took, credited at the month's average market price, {price}." + _LOSSES,
    _NET,
    quantity="kwh",
    rate="price",
)
NO_NET_ENERGY = Formula(
    "qf.no_net_energy",
    "net_energy",
    "Net energy credit",
    _NET_EXPRESSION,
    "You sent {received} to the grid and took {delivered}, so there is no excess to credit.",
    _NET,
)
# For a month in which the loss factor changes.
BY_PERIOD = {
    formula.code: replace(
        formula,
        code=f"{formula.code}_by_period",
        sentence=formula.sentence.removesuffix(_LOSSES)
        + " Your loss factor changed, so each part has its own: {periods}.",
        inputs={**formula.inputs, "periods": Input("Value × loss factor", "text")},
    )
    for formula in (ENERGY_NM, DAY_AHEAD_NM, NET_ENERGY)
}
_CHARGES = {"count": Input("Items from SPP"), "charged": Input("Charged by SPP, less its credits", "$")}
MARKET_CHARGES = Formula(
    "qf.market_charges",
    "market_charges",
    "SPP market charges",
    "− Σ settlement adjustment charges",
    "The market operator, SPP, charged a net {charged} for your facility. It is passed on as it is.",
    _CHARGES,
)
FORCED_REGISTRATION_CHARGES = Formula(
    "qf.forced_registration_charges",
    "forced_registration_charges",
    "SPP forced-registration charges",
    "− Σ forced-registration charges",
    "SPP charged a net {charged} because it had to register your facility itself. It is passed on as it is.",
    _CHARGES,
)
_FEE = {"fee": Input("Set by the tariff", "$")}
SERVICE_CHARGE = Formula(
    "qf.service_charge",
    "service_charge",
    "Service charge",
    "− the monthly charge",
    "The tariff's monthly charge for administering your agreement is {fee}.",
    _FEE,
)
SCHEDULING_CHARGE = Formula(
    "qf.scheduling_charge",
    "scheduling_charge",
    "Scheduling charge",
    "− the monthly charge",
    "The utility schedules your output in the market, for {fee} a month.",
    _FEE,
)
REGISTRATION_FEE = Formula(
    "qf.registration_fee",
    "registration_fee",
    "Registration fee",
    "− the one-time fee",
    "Registering your facility in the market costs {fee}, once, in your first month.",
    _FEE,
)
DISPUTE = Formula(
    "qf.dispute",
    "dispute_adjustment",
    "Settlement of a dispute",
    "the amount agreed, which a second person approved",
    "This settles dispute {dispute}, about {line}. {resolution}",
    {"dispute": Input("Dispute", "text"), "line": Input("Line", "text"), "resolution": Input("Resolution", "text")},
)
LATE_INTEREST = Formula(
    "qf.late_interest",
    "late_interest",
    "Late interest",
    "Σ (amount overdue × days) × yearly rate ÷ 365, less what was already charged",
    "An amount due on {due_on} was late: {overdue}. Interest runs at {rate} a year.",
    {
        "due_on": Input("Due on", "date"),
        "accrues_from": Input("Interest runs from", "date"),
        "overdue": Input("Overdue", "text"),
        "reference": Input("Three-month reference rate on the invoice date", "%"),
        "maximum": Input("Legal maximum", "%"),
        "rate": Input("Yearly rate", "%"),
        "charged": Input("Already charged", "$"),
    },
)
