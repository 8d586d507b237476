from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from statistics import median

from portal.money import Exact, number, trimmed
from portal.ui.charts import Chart, bar_chart, line_chart, spaced
from programs.interruptible.charges import Quarter
from programs.interruptible.values import CLOCK

HEADROOM = 3


def kw_text(kw: Exact) -> str:
    return f"{number(kw, 1)} kW"


def peaks_chart(peaks: Mapping[date, Fraction], firm_kw: Decimal | None = None) -> Chart:
    """With a firm demand it also draws the two lines between which the CIL lies."""
    series: dict[str, Sequence[float | None]] = {"Daily peak": [float(kw) for kw in peaks.values()]}
    summary = f"From {kw_text(min(peaks.values()))} to {kw_text(max(peaks.values()))}."
    if firm_kw is not None:
        middle = median(peaks.values())
        series[f"Median, {kw_text(middle)}"] = [float(middle)] * len(peaks)
        series[f"Firm demand, {kw_text(firm_kw)}"] = [float(firm_kw)] * len(peaks)
        summary += f" The median is {kw_text(middle)}."
    title = f"Highest peak-hour demand on each working day, {min(peaks).year}, kW"
    return line_chart(title, summary, series, spaced([f"{day:%b} {day.day}" for day in peaks]))


def load_chart(quarters: Sequence[Quarter], firm_kw: Decimal) -> Chart:
    """Each quarter hour's load, split by what it cost, under a line at the firm demand."""
    firm = Fraction(firm_kw)
    parts = {
        "Within firm demand": [min(q.kw, firm) for q in quarters],
        "Bought through": [q.bought_kw for q in quarters],
        "Above firm, not charged": [max(Fraction(0), q.kw - firm) - q.bought_kw - q.failed_kw for q in quarters],
        # Never drawn: it keeps the firm demand on the scale.
        "Headroom": [max(Fraction(0), firm - q.kw) for q in quarters],
        "Not interrupted": [q.failed_kw for q in quarters],
    }
    labels = [f"{q.start.astimezone(CLOCK):%H:%M}" for q in quarters]
    failed = sum(q.failed_kw > 0 for q in quarters)
    summary = f"The highest was {kw_text(max(q.kw for q in quarters))}. {failed} quarter hours were not interrupted."
    series: dict[str, Sequence[Decimal | None]] = {name: list(map(trimmed, kw)) for name, kw in parts.items()}
    chart = bar_chart("Your load in each quarter hour, kW", summary, labels, series, number, kw_text)
    level = [float(firm)] * len(quarters)
    chart.paths = line_chart("", "", {"Firm": level, "Load": [float(q.kw) for q in quarters]}, []).paths[:1]
    chart.bars, chart.legend = [bar for bar in chart.bars if bar["tone"] != HEADROOM], ()
    return chart
