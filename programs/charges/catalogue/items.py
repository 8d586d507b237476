"""The sixteen service charges, in the tariff's order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from portal.language import say
from portal.money import dollars, number
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.values import Tariff
from programs.charges.catalogue import rules
from programs.charges.catalogue.rules import Job, Price
from programs.charges.rules import RENTAL, SERVICE
from settlement.formulas import Formula, Input, Line, Route

METER_TEST = "meter-test"
# All that an item may ask for. A posted line keeps the answers.
ANSWERS = {
    "at": Input(say("Time of the work"), "text"),
    "work": Input(say("What was done"), "text"),
    "cost": Input(say("Cost"), "$"),
    "damages": Input(say("Cost of damage"), "$"),
    "months": Input(say("Months of history")),
    "installing": Input(say("Cost to install"), "$"),
    "removing": Input(say("Cost to remove"), "$"),
    "salvage": Input(say("Salvage value"), "$"),
    "last_tested": Input(say("Previous test"), "date"),
    "original_cost": Input(say("Original cost of the idle facilities"), "$"),
    "depreciation": Input(say("Accumulated depreciation"), "$"),
    "contribution": Input(say("Earlier contribution to construction"), "$"),
    "must_remove": Input(say("Removal was requested or needed for safety"), "text"),
    "certificates": Input(say("Certificates")),
    "price": Input(say("Agreed price of each"), "$"),
}
# Written out, since a line's sentence is translated whole.
SENTENCES = {
    "returned-check": say("Returned check on {day}: {basis}."),
    "after-hours-connection": say("After-hours connection on {day}: {basis}."),
    "reconnect": say("Reconnection on {day}: {basis}."),
    "special-bill-form": say("Special bill form on {day}: {basis}."),
    "tampering": say("Restoration of tampered service on {day}: {basis}."),
    "relocation": say("Relocation of facilities on {day}: {basis}."),
    "account-history": say("Account history on {day}: {basis}."),
    "temporary-service": say("Temporary service on {day}: {basis}."),
    METER_TEST: say("Meter test on {day}: {basis}."),
    "switchover": say("Switchover on {day}: {basis}."),
    "load-control-equipment": say("Load control equipment on {day}: {basis}."),
    "miscellaneous": say("Miscellaneous service on {day}: {basis}."),
    "non-routine": say("Non-routine street lighting work on {day}: {basis}."),
    "meter-reading": say("Out-of-cycle meter reading on {day}: {basis}."),
    "rec-sale": say("Renewable energy certificates on {day}: {basis}."),
}


@dataclass
class Item:
    code: str
    title: str
    when: str
    # The charge in words, with the tariff's figures in braces.
    terms: str
    # None for the rental, which is a contract that each run charges.
    price: Callable[..., Price] | None
    asks: tuple[str, ...] = ()
    formula: Formula = field(init=False)

    def __post_init__(self) -> None:
        if self.price:
            inputs = {"day": Input(say("Date"), "date"), **{name: ANSWERS[name] for name in self.asks}}
            self.formula = Formula(
                f"charges.{self.code}",
                "service_charge",
                self.title,
                say("−(the tariff's charge for this service, made up as shown)"),
                SENTENCES[self.code],
                {**inputs, "basis": Input(say("Made up of"), "text")},
            )

    @property
    def recurs(self) -> bool:
        return self.price is None

    def terms_on(self, tariff: Tariff) -> str:
        units = {name: parameter.unit for name, parameter in filed_tariffs()[SERVICE].parameters.items()}
        return self.terms.format_map({n: (dollars if u == "$" else number)(tariff[n]) for n, u in units.items()})

    def line(self, day: date, tariff: Tariff, answers: dict[str, Any], zone: str) -> Line:
        """`zone` names the account's clock, on which a time is given."""
        assert self.price
        amount, basis, figures = self.price(Job(day, tariff), **answers)
        facts: dict[str, Any] = {
            name: (say("Yes") if value else say("No")) if isinstance(value, bool) else value
            for name, value in answers.items()
        }
        if "at" in facts:
            facts["at"] = f"{answers['at']:%H:%M} {zone}"
        uses = [tariff.version(name) for name in figures]
        return self.formula.line(-amount, Route.BILL, uses=uses, day=day, basis=basis, **facts)


def _flat(code: str, title: str, when: str) -> Item:
    figure = code.replace("-", "_")
    return Item(code, title, when, f"{{{figure}}}", partial(rules.flat, figure))


def _at_cost(code: str, title: str, when: str) -> Item:
    return Item(code, title, when, "At cost", rules.at_cost, ("work", "cost"))


_ITEMS = [
    _flat("returned-check", say("Returned check"), "The customer's bank refused a check."),
    Item(
        "after-hours-connection",
        say("After-hours connection"),
        "The customer asked for a new connection outside business hours.",
        "{after_hours_connection}",
        rules.after_hours_connection,
        ("at",),
    ),
    Item(
        "reconnect",
        say("Reconnection"),
        "Service is restored after a disconnection for non-payment.",
        "{reconnect} in business hours, else {reconnect_after_hours}",
        rules.reconnect,
        ("at",),
    ),
    _flat("special-bill-form", say("Special bill form"), "A bill analysis was prepared by hand."),
    Item(
        RENTAL,
        say("Facilities rental"),
        "The customer rents equipment that the utility owns and maintains.",
        "{facilities_rental}% of net reproduction cost, each month",
        None,
    ),
    Item(
        "tampering",
        say("Restoration of tampered service"),
        "The meter was tampered with or bypassed.",
        "{tampering} in business hours, else {tampering_after_hours}, plus damage",
        rules.tampering,
        ("at", "damages"),
    ),
    _at_cost("relocation", say("Relocation of facilities"), "Equipment was moved for the customer's benefit."),
    Item(
        "account-history",
        say("Account history"),
        "The customer asked for a long history of bills or use.",
        "Beyond {history_free_months} months, the higher of {history_minimum} and cost",
        rules.account_history,
        ("months", "cost"),
    ),
    Item(
        "temporary-service",
        say("Temporary service"),
        "Facilities were put up for a time and taken down.",
        "The cost to install and remove, less salvage",
        rules.temporary_service,
        ("installing", "removing", "salvage"),
    ),
    Item(
        METER_TEST,
        say("Meter test"),
        "A recently tested meter was tested again.",
        "At cost within {retest_months} months of the last test; refunded if the error is over {meter_error}%",
        rules.meter_test,
        ("last_tested", "cost"),
    ),
    Item(
        "switchover",
        say("Switchover"),
        "The customer is leaving for another utility.",
        "{switchover}, plus idle facilities and their removal",
        rules.switchover,
        ("original_cost", "depreciation", "salvage", "contribution", "removing", "must_remove"),
    ),
    _at_cost(
        "load-control-equipment", say("Load control equipment"), "Demand signal equipment was installed or kept up."
    ),
    _at_cost("miscellaneous", say("Miscellaneous service"), "The customer asked for work that no rate covers."),
    _at_cost(
        "non-routine", say("Non-routine street lighting work"), "Upkeep beyond what the street light rate includes."
    ),
    _flat("meter-reading", say("Out-of-cycle meter reading"), "The customer asked for an extra reading."),
    Item(
        "rec-sale",
        say("Renewable energy certificates"),
        "Certificates were sold to a customer or the public.",
        "At the agreed price",
        rules.rec_sale,
        ("certificates", "price"),
    ),
]
ITEMS = {item.code: item for item in _ITEMS}
