"""Made-up prices, in SPP's layout."""

from datetime import UTC, datetime

from portal.accounts.models import User
from portal.calendar import Days, Month
from programs.demo import shapes
from programs.demo.files import import_rows
from settlement.market.rules import Market

HUB, WIND_NODE = LOCATIONS = ("DEMO.HUB", "DEMO.WIND")


def import_averages(months: list[Month], by: User) -> None:
    years = range(months[0].year - 1, months[-1].year)
    import_rows("average-prices", "average-prices", ({"location": HUB, "year": y, "price": "27.85"} for y in years), by)


def import_prices(month: Month, by: User, days: Days | None = None, **options: str) -> None:
    for market, prefix in ((Market.DAY_AHEAD, "DA"), (Market.REAL_TIME, "RTBM")):
        times = shapes.starts(days or month.days, market.minutes)
        ends = [f"{datetime.fromtimestamp((t + market.minutes) * 60, UTC):%m/%d/%Y %H:%M:%S}" for t in times.tolist()]
        rows = [
            {"GMTIntervalEnd": end, "Settlement Location": location, "LMP": f"{lmp:.4f}"}
            for location in LOCATIONS
            for end, lmp in zip(ends, shapes.price(times, location, market is Market.REAL_TIME).tolist(), strict=True)
        ]
        import_rows("prices", f"{prefix}-LMP-SL-{month}", rows, by, **options)
