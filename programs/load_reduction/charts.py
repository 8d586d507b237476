"""The stack of offers, and a finished period."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.language import say
from portal.money import dollars, number
from portal.tariffs.values import Tariff
from portal.ui.charts import Chart, bar_chart, line_chart, spaced
from programs.load_reduction.models import Offer
from programs.load_reduction.rules import Deal, Purchase

# Points drawn for each hour, so that a line shows as steps.
POINTS = 24


class Rung(NamedTuple):
    offer: Offer
    # With what is accepted and every cheaper offer, counting each customer's largest only.
    running_kw: Decimal


def stack(offers: Iterable[Offer], deals: Mapping[int, Deal]) -> list[Rung]:
    largest, rungs = {pk: deal.kw for pk, deal in deals.items()}, []
    for offer in sorted(offers, key=lambda offer: (offer.price, offer.pk)):
        if offer.enrollment_id not in deals:
            largest[offer.enrollment_id] = max(offer.kw, largest.get(offer.enrollment_id, offer.kw))
        rungs.append(Rung(offer, sum(largest.values(), Decimal(0))))
    return rungs


def stack_chart(rungs: Sequence[Rung], bought_kw: Decimal, needed_kw: Decimal) -> Chart:
    reach = {dollars(rung.offer.price, 6): rung.running_kw for rung in rungs}
    enough, zero = max(needed_kw, bought_kw), Decimal(0)
    series = {
        "Accepted": [bought_kw for _ in reach],
        "On offer": [min(kw, enough) - bought_kw for kw in reach.values()],
        "Beyond the need": [max(zero, kw - enough) for kw in reach.values()],
        "Still needed": [max(zero, enough - kw) for kw in reach.values()],
    }
    price = next((price for price, kw in reach.items() if kw >= needed_kw), None)
    summary = f"The need is met at {price} per kWh." if price else "All the offers together do not meet the need."
    in_mw: dict[str, Sequence[Decimal | None]] = {name: [kw / 1000 for kw in kws] for name, kws in series.items()}
    return bar_chart("MW to be had at each price", summary, list(reach), in_mw, number, lambda mw: f"{number(mw)} MW")


def _hourly(title: str, summary: str, purchase: Purchase, series: Mapping[str, Sequence[Fraction]]) -> Chart:
    points: dict[str, Sequence[float | None]] = {
        name: [float(kw) for kw in values for _ in range(POINTS)] for name, values in series.items()
    }
    return line_chart(title, summary, points, spaced([f"{hour.start:%H:%M}" for hour in purchase.hours]))


def load_chart(purchase: Purchase) -> Chart:
    series: dict[str, list[Fraction]] = {
        say("Load"): [h.actual for h in purchase.hours],
        say("Reference"): [h.reference for h in purchase.hours],
    }
    return _hourly(say("Load against the reference, kW"), say("The table gives every hour."), purchase, series)


def quantity_chart(purchase: Purchase, tariff: Tariff) -> Chart:
    hours = purchase.hours
    series: dict[str, list[Fraction]] = {
        say("Bought"): [hour.quantity for hour in hours],
        say("Reduction"): [hour.reduction for hour in hours],
        say("{share} floor", share=f"{number(tariff['floor_percent'])}%"): [purchase.floor] * len(hours),
        say("{share} ceiling", share=f"{number(tariff['ceiling_percent'])}%"): [purchase.ceiling] * len(hours),
    }
    summary = say(
        "An hour counts from {floor} kW, and up to {ceiling} kW.",
        floor=number(purchase.floor),
        ceiling=number(purchase.ceiling),
    )
    chart = _hourly(say("Each hour's quantity and its limits, kW"), summary, purchase, series)
    # Bought is drawn as bars, since as a line it would lie hidden under the others.
    chart.paths[0], top, slot = "", float(chart.y_ticks[-1][1].replace(",", "")), 100 / len(hours)
    for index, hour in enumerate(hours):
        height = round(chart.zero * float(hour.quantity) / top, 2)
        place = {"x": round(slot * (index + 0.3), 2), "y": round(chart.zero - height, 2), "width": round(slot * 0.4, 2)}
        text = say("{time}: {kwh} kWh bought", time=f"{hour.start:%H:%M}", kwh=number(hour.quantity))
        chart.bars.append({**place, "height": height, "tone": 0, "text": text})
    return chart
