"""Setting the factors in July, and resetting them in October, January and April. Nothing is rounded on the way."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from portal.calendar import Month, day_text
from portal.errors import Refusal
from portal.tariffs.values import Tariff
from portal.ui.text import listed
from programs.fuel_clause.figures import Section, kwh, per_kwh, percent, usd
from programs.fuel_clause.values import BOOKS, CLASSES, VOLTAGES, Book, Figures, july_of

Factors = dict[Book, Fraction]
Projections = Mapping[Month, Figures]
NOTHING = Fraction(0)


@dataclass(frozen=True)
class Reset:
    """All that one setting of the factors rests on."""

    effective: Month
    balances: Factors
    in_effect: Factors
    latest: Projections
    # Those that the year's previous filing used. July starts afresh.
    filed: Projections | None
    # Dollars per kWh, by kind of energy.
    base_rates: Mapping[str, Fraction]
    average_bill: Fraction
    average_kwh: Fraction
    waiver: str = ""
    deferred_before: Fraction = NOTHING


@dataclass(frozen=True)
class Worksheet:
    sections: list[Section]
    factors: Factors
    by_voltage: Section
    projections: Projections
    deferred: Fraction


def balance_month(effective: Month) -> Month:
    """April, July, October or January: the month whose closing balance a reset starts from."""
    return effective - 3


def cost_months(effective: Month) -> list[Month]:
    return (effective - 2).through(july_of(effective) + 11)


def sales_months(effective: Month) -> list[Month]:
    return cost_months(effective)[2 if effective.number == 7 else 0 :]


def _total(projections: Projections, months: Iterable[Month], part: Callable[[Figures], Fraction]) -> Fraction:
    return sum((part(projections[month]) for month in months), NOTHING)


def _span(months: list[Month]) -> str:
    return f"{months[0].name} to {months[-1].name}"


def ten_percent_test(reset: Reset, tariff: Tariff) -> tuple[Section, Projections]:
    months, limit = cost_months(reset.effective), Fraction(tariff["projection_change"])
    if missing := [month.name for month in months if month not in reset.latest]:
        raise Refusal(f"There is no projection for {listed(missing)}.")
    section, moved = Section(f"Projections: the {percent(limit)} test"), False
    measures: list[tuple[str, str, Callable[[Figures], Fraction], Callable[[Fraction], str]]] = [
        ("Costs", "$", lambda figures: figures.total_cost, usd),
        ("Sales", "kWh", lambda figures: figures.total_kwh, kwh),
    ]
    for name, unit, part, show in measures:
        new = section.add(f"{name}, latest", _total(reset.latest, months, part), unit, f"the sum of {_span(months)}")
        if reset.filed:
            old = section.add(f"{name}, last filed", _total(reset.filed, months, part), unit, "the same months")
            moved |= abs(new - old) * 100 > limit * abs(old)
            if old:
                change = f"({show(new)} − {show(old)}) ÷ {show(abs(old))}"
                section.add(f"Change in {name.lower()}", (new - old) * 100 / abs(old), "%", change)
    if not reset.filed:
        section.finding = "This is the clause year's first filing, so it takes the latest projections."
    elif moved:
        section.finding = f"Costs or sales moved by more than {percent(limit)}, so the latest projections are used."
    else:
        section.finding = f"Neither moved by more than {percent(limit)}, so the projections last filed still stand."
    used = reset.filed if reset.filed and not moved else reset.latest
    return section, {month: used[month] for month in months}


def renewable_percentages(projections: Projections, months: list[Month]) -> tuple[Section, Fraction]:
    """With the other customers' share, which is the residential one."""
    section = Section(f"Renewable percentages, {_span(months)}")
    total = Figures(
        {name: sum(projections[m][name] for m in months) + NOTHING for name in projections[months[0]].values}
    )
    capped, renewable = total["large_capped_renewable_kwh"], total["renewable_kwh"]
    section.add(CLASSES["exempt"], 0, "%", "none of their use")
    for customers, part in (("large_capped", kwh(capped)), ("other", f"({kwh(renewable)} − {kwh(capped)})")):
        use = total[f"{customers}_kwh"]
        share = total.kwh(Book(customers, "renewable")) / use if use else NOTHING
        section.add(CLASSES[customers], share * 100, "%", f"{part} ÷ {kwh(use)}")
    return section, share


def calculated_factor(book: Book, reset: Reset, projections: Projections) -> tuple[Section, Fraction]:
    section, base = Section(book.title), reset.base_rates[book.energy]
    costed, sold = cost_months(reset.effective), sales_months(reset.effective)
    as_of = day_text(balance_month(reset.effective).last)
    balance = section.add("Balancing account", reset.balances[book], "$", f"the balance on {as_of}")
    shared = f"for {_span(costed)}, each month's cost × this class's share of that energy's kWh"
    cost = section.add("Projected costs", _total(projections, costed, lambda f: f.cost(book)), "$", shared)
    sales = section.add("Projected sales", _total(projections, sold, lambda f: f.kwh(book)), "kWh", _span(sold))
    revenues = []
    if sold != costed:
        early, old = _total(projections, costed[:2], lambda f: f.kwh(book)), reset.in_effect[book]
        formula = f"{kwh(early)} × ({per_kwh(base)} base + {per_kwh(old)} factor)"
        revenues.append(section.add("May and June revenue", early * (base + old), "$", formula))
    revenues.append(section.add("Base fuel revenue", sales * base, "$", f"{kwh(sales)} × {per_kwh(base)}"))
    formula = " − ".join([f"{usd(balance)} + {usd(cost)}", *map(usd, revenues)])
    needed = section.add("To recover", balance + cost - sum(revenues), "$", formula)
    if not sales:
        section.finding = "No sales are projected, so there is no factor and the balance stays in the account."
        return section, NOTHING
    return section, section.add("Calculated factor", needed / sales, "$/kWh", f"{usd(needed)} ÷ {kwh(sales)}")


def five_percent_test(
    reset: Reset, calculated: Factors, renewable_share: Fraction, tariff: Tariff
) -> tuple[Section, Fraction]:
    """With the share of every rise that may take effect. A fall takes effect in full."""
    most, loss = Fraction(tariff["bill_increase"]), Fraction(tariff["loss_secondary"])
    section, effects = Section(f"The average residential bill: the {percent(most)} test"), []
    for energy, share in (("renewable", renewable_share), ("non_renewable", 1 - renewable_share)):
        book = Book("other", energy)
        new, old = calculated[book], reset.in_effect[book]
        formula = (
            f"({per_kwh(new)} − {per_kwh(old)} in effect) × {tariff['loss_secondary'].normalize():f} "
            f"× {kwh(reset.average_kwh)} × {percent(share * 100)}"
        )
        effects.append(section.add(book.title, (new - old) * loss * reset.average_kwh * share, "$", formula))
    change = section.add("Change in the bill", sum(effects), "$", " + ".join(map(usd, effects)))
    limit = section.add("Limit", reset.average_bill * most / 100, "$", f"{percent(most)} × {usd(reset.average_bill)}")
    if change <= limit:
        section.finding = "The change is within the limit."
    elif reset.waiver:
        section.finding = f"The rise is past the limit, and takes effect in full under a waiver: {reset.waiver}"
    else:
        section.finding = "The rise is past the limit, so each factor's rise is cut by the same share."
        rises = sum(effect for effect in effects if effect > 0)
        allowed = (limit + rises - change) / rises
        formula = f"({usd(limit)} + {usd(rises - change)} of falls) ÷ {usd(rises)} of rises"
        section.add("Share of each rise allowed", allowed * 100, "%", formula)
        return section, allowed
    return section, Fraction(1)


def limited(
    reset: Reset, calculated: Factors, allowed: Fraction, projections: Projections
) -> tuple[Section, Factors, Fraction]:
    section, factors, deferrals = Section("Factors before losses, and the deferral"), {}, []
    quarter = reset.effective.through(reset.effective + 2)
    for book, new in calculated.items():
        old = reset.in_effect[book]
        if new <= old or allowed == 1:
            factors[book] = section.add(book.title, new, "$/kWh", "as calculated")
            continue
        formula = f"{per_kwh(old)} + {percent(allowed * 100)} × ({per_kwh(new)} − {per_kwh(old)})"
        factors[book] = section.add(book.title, old + allowed * (new - old), "$/kWh", formula)
        sales = sum(projections[month].kwh(book) for month in quarter)
        formula = f"({per_kwh(new)} − {per_kwh(factors[book])}) × {kwh(sales)} in the quarter"
        deferrals.append(section.add(f"Deferred: {book.title}", (new - factors[book]) * sales, "$", formula))
    deferred = section.add("Deferred to the next reset", sum(deferrals), "$", " + ".join(map(usd, deferrals)) or "none")
    if reset.deferred_before:
        section.finding = (
            f"The {usd(reset.deferred_before)} deferred at the last reset has stayed in the balancing accounts, "
            "so these factors recover it without adding it again."
        )
    return section, factors, deferred


def by_voltage(factors: Factors, tariff: Tariff) -> Section:
    section = Section("Factors by voltage")
    for voltage in VOLTAGES:
        loss = tariff[f"loss_{voltage.replace('-', '_')}"]
        for book in BOOKS:
            formula = f"{per_kwh(factors[book])} × {loss.normalize():f}"
            section.add(f"{book.title}, at {voltage} voltage", factors[book] * Fraction(loss), "$/kWh", formula)
    return section


def worksheet(reset: Reset, tariff: Tariff) -> Worksheet:
    tested, projections = ten_percent_test(reset, tariff)
    percentages, renewable_share = renewable_percentages(projections, sales_months(reset.effective))
    worked = {book: calculated_factor(book, reset, projections) for book in BOOKS}
    calculated = {book: factor for book, (_, factor) in worked.items()}
    bill, allowed = five_percent_test(reset, calculated, renewable_share, tariff)
    outcome, factors, deferred = limited(reset, calculated, allowed, projections)
    sections = [outcome, bill, tested, percentages, *(section for section, _ in worked.values())]
    return Worksheet(sections, factors, by_voltage(factors, tariff), projections, deferred)
