"""The monthly charges of contracts, and what follows from a posted charge. The catalogue declares its own."""

from settlement.formulas import Formula, Input

PUMPING_CHARGE = Formula(
    "charges.pumping",
    "pumping_charge",
    "Water pumping charge",
    "−(installed cost × the monthly share + maintenance for the kind of pump)",
    "Your solar pumping system costs {share} of its {installed_cost} installed cost each month, "
    "and {maintenance} to maintain its {pump} pump.",
    {
        "installed_cost": Input("Installed cost", "$"),
        "share": Input("Monthly share", "text"),
        "pump": Input("Kind of pump", "text"),
        "maintenance": Input("Maintenance", "$"),
    },
)
RENTAL_CHARGE = Formula(
    "charges.facilities-rental",
    "facilities_rental",
    "Facilities rental",
    "−(net reproduction cost × the monthly share)",
    "You rent {facilities} from us, at {share} a month of the {reproduction_cost} net cost to reproduce it.",
    {
        "facilities": Input("Facilities", "text"),
        "reproduction_cost": Input("Net reproduction cost", "$"),
        "share": Input("Monthly share", "text"),
    },
)
LATE_CHARGE = Formula(
    "charges.pumping-late",
    "late_charge",
    "Late payment charge",
    "−(the month's pumping charge × the share added to a late bill)",
    "The {billed} pumping bill that we mailed on {mailed_on} was not paid by {due_on}, which adds {share}.",
    {
        "billed": Input("Pumping charge", "$"),
        "mailed_on": Input("Mailed", "date"),
        "due_on": Input("Due", "date"),
        "share": Input("Share added", "text"),
    },
)
REFUND = Formula(
    "charges.refund",
    "charge_refund",
    "Refund of a charge",
    "the whole of the charge",
    "We take back this charge of {day}: {charge}. {why}",
    {"charge": Input("Charge", "text"), "day": Input("Its date", "date"), "why": Input("Why", "text")},
)
