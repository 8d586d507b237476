"""Made-up qualifying facilities, with their meter data, schedules and SPP charges."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import numpy as np

from portal.accounts.models import User
from portal.calendar import DAY, MARKET_CLOCK, Days, Month, moment_at
from programs.demo import shapes
from programs.demo.files import import_rows
from programs.demo.market import HUB, WIND_NODE


@dataclass(frozen=True)
class Plant:
    account: str
    name: str
    state: str
    kw: int
    registration: str
    metering: str = "separate"
    loss_factor: str = ""
    minutes: int = 15

    @property
    def enrollment(self) -> str:
        return f"QF-{self.account[3:]}"

    @property
    def meter(self) -> str:
        return f"Q-{self.account[3:]}"

    @property
    def is_wind(self) -> bool:
        return "Wind" in self.name

    def kwh(self, times: np.ndarray, minutes: int) -> list[float]:
        return list((shapes.wind if self.is_wind else shapes.sun)(times) * self.kw * minutes / 60)


PLANTS = [
    Plant("00030001", "Demo Mesa Solar Farm", "NM", 4500, "company", loss_factor="1.0214", minutes=5),
    Plant("00030002", "Demo Ranch Solar", "NM", 480, "none", loss_factor="1.0385"),
    Plant("00030003", "Demo Farmhouse Wind", "NM", 9, "none", "net", "1.0472"),
    Plant("00040001", "Demo Prairie Wind", "TX", 10000, "self"),
    Plant("00040002", "Demo Cotton Gin Wind", "TX", 1800, "company"),
    Plant("00040003", "Demo Ridge Wind", "TX", 2500, "forced"),
]
# The plant whose meter drops out for an afternoon.
GAPPED = PLANTS[1]


def import_contracts(first_month: Month, by: User) -> None:
    accounts = [
        {
            "account": plant.account,
            "name": plant.name,
            "class": "residential" if plant.kw <= 10 else "industrial",
            "state": plant.state,
            "retail": "yes" if plant.registration == "none" else "no",
            "email": f"account-{plant.account}@demo.example",
            "address": f"{10 + n} Made-Up County Road",
            "city": "Demo Junction",
            "zip": "88000" if plant.state == "NM" else "79000",
        }
        for n, plant in enumerate(PLANTS)
    ]
    enrollments = [
        {
            "enrollment": plant.enrollment,
            "account": plant.account,
            "program": f"qf-{plant.state.lower()}",
            "start": (first_month - 14 - 9 * n).first,
            "meter": plant.meter,
            "capacity_kw": plant.kw,
            "registration": plant.registration,
            "metering": plant.metering,
            "loss_factor": plant.loss_factor,
            "location": WIND_NODE if plant.state == "TX" else HUB,
        }
        for n, plant in enumerate(PLANTS)
    ]
    meters = [{"meter": plant.meter, "account": plant.account} for plant in PLANTS]
    for kind, rows in (("accounts", accounts), ("meters", meters), ("enrollments", enrollments)):
        import_rows(kind, f"qf-{kind}", rows, by)


def provided_on(month: Month, today: date) -> str:
    """SPP's initial statement comes a week after the day."""
    return min(month.last + 7 * DAY, today).isoformat()


def import_month(month: Month, by: User, *, gap: bool, **options: str) -> None:
    import_days(month.days, by, gapped=GAPPED if gap else None, gap_day=18, **options)
    import_rows("reads", f"qf-reads-{month}", _reads(month), by)


def import_days(days: Days, by: User, *, gapped: Plant | None, gap_day: int, **options: str) -> None:
    month = Month.of(days.start)
    import_rows("intervals", f"intervals-{month}", _intervals(days, gapped, gap_day), by)
    import_rows("schedules", f"schedules-{month}", _schedules(days), by)
    if charges := list(_charges(days)):
        import_rows("market-charges", f"market-charges-{month}", charges, by, **options)


def _intervals(days: Days, gapped: Plant | None, gap_day: int) -> Iterator[dict[str, Any]]:
    for plant in PLANTS:
        if plant.metering == "separate" and plant.registration != "self":
            times = shapes.starts(days, plant.minutes)
            for minute, kwh in zip(times.tolist(), plant.kwh(times, plant.minutes), strict=True):
                start = moment_at(minute, MARKET_CLOCK)
                if not (plant is gapped and start.day == gap_day and 13 <= start.hour < 16):
                    yield {"meter": plant.meter, "start": start, "minutes": plant.minutes, "received_kwh": f"{kwh:.3f}"}


def _reads(month: Month) -> Iterator[dict[str, Any]]:
    for plant in PLANTS:
        if plant.metering == "net":
            sent = round(0.6 * sum(plant.kwh(shapes.starts(month.days, 60), 60)))
            taken = round(shapes.used_kwh(month.days, 7000, plant.name))
            yield {
                "meter": plant.meter,
                "start": month.first,
                "end": month.last,
                "delivered_kwh": taken,
                "received_kwh": sent,
            }


def _schedules(days: Days) -> Iterator[dict[str, Any]]:
    times = shapes.starts(days, 60)
    for plant in PLANTS:
        if plant.registration == "self":
            for minute, kwh in zip(times.tolist(), plant.kwh(times, 60), strict=True):
                start = moment_at(minute, MARKET_CLOCK)
                # Two days' schedules a month miss the cut-off.
                sent = datetime.combine(start.date() - DAY, time(14 if start.day in (9, 23) else 8, 40), MARKET_CLOCK)
                yield {"enrollment": plant.enrollment, "start": start, "mwh": f"{kwh / 1000:.3f}", "submitted_at": sent}


def _charges(days: Days) -> Iterator[dict[str, Any]]:
    for plant in PLANTS:
        names = {"company": ["RNU"], "forced": ["RNU", "FRQFMC"]}.get(plant.registration, [])
        for day in list(days)[2::4]:
            for name in names:
                amount = shapes.noise(plant.name, day, name).normal(plant.kw / 250, plant.kw / 300)
                start = datetime.combine(day, time(), MARKET_CLOCK)
                yield {"enrollment": plant.enrollment, "start": start, "charge": name, "amount": f"{amount:.2f}"}
