"""One site's verification in words, figures and a chart, for its page and its PDF alike."""

from datetime import timedelta
from fractions import Fraction

from portal.calendar import day_text, epoch_minute, moment_at, moment_text
from portal.documents.pdf import Pdf
from portal.money import number, rounded
from portal.ui.charts import Chart, line_chart
from portal.ui.text import listed
from programs.load_management.rules import CLOCK, Verification, Window
from settlement.formulas import Missing
from settlement.metering.demand import HOUR, QUARTER_HOUR, span_demand
from settlement.metering.rules import MeterData

SHOWN_BEFORE, SHOWN_AFTER = timedelta(hours=4), timedelta(hours=2)
ROUNDING = "Figures are shown to a tenth of a kW. The payment uses them unrounded."


def kw_text(value: Fraction) -> str:
    return f"{rounded(value, 1):,f} kW".replace("-", "−")


def _hours(window: Window) -> str:
    return f"{window.start:%H:%M} to {window.end:%H:%M %Z}"


def day_columns(site: Verification) -> list[str]:
    return ["Day", _hours(site.during), "Rank", "Before notice"]


def day_rows(site: Verification) -> list[tuple[str, str, int, str]]:
    """Only a chosen day has the last figure."""
    return [
        (f"{d.day:%a, %b} {d.day.day}", kw_text(d.kw), d.rank, "" if d.before_kw is None else kw_text(d.before_kw))
        for d in site.days
    ]


def days_note(site: Verification) -> str:
    note = (
        f"These are the last {len(site.days)} working days with no event for this project. "
        f"The {len(site.high_days)} with the most load in the event's hours are chosen."
    )
    return note + f" Passed over for another event: {listed(map(day_text, site.passed_over))}." * bool(site.passed_over)


def adjustment_note(site: Verification) -> str:
    told = moment_text(site.event.notified_at.astimezone(CLOCK))
    return f"Notice went out on {told}, so the load from {_hours(site.before)} shows how that day differed."


def adjustment_rows(site: Verification) -> list[tuple[str, str]]:
    return [
        ("Load before notice", kw_text(site.before_kw)),
        ("The same hours on the chosen days", kw_text(site.usual_before_kw)),
        ("Difference", kw_text(site.uncapped)),
        (f"Cap: {number(site.cap_percent)}% of the unadjusted baseline", f"±{kw_text(site.cap)}"),
        ("Adjustment" + ", at its cap" * (site.adjustment != site.uncapped), kw_text(site.adjustment)),
    ]


def savings_rows(site: Verification) -> list[tuple[str, str]]:
    return [
        ("Unadjusted baseline: the chosen days' mean", kw_text(site.unadjusted)),
        ("Plus the adjustment", kw_text(site.adjustment)),
        ("Baseline", kw_text(site.baseline)),
        ("Less the mean load in the event", kw_text(site.load)),
        ("Savings", kw_text(site.savings)),
    ]


def chart(site: Verification, meter: MeterData) -> Chart:
    first, stop = Window(site.during.start - SHOWN_BEFORE, site.during.end + SHOWN_AFTER).minutes()
    starts, event_day = range(first - first % HOUR, stop, QUARTER_HOUR), site.during.start.date()

    def kw(minute: int, earlier: timedelta) -> float | None:
        start = epoch_minute(moment_at(minute, CLOCK) - earlier)
        # An hourly meter has no quarter hours.
        for length in (QUARTER_HOUR, HOUR):
            try:
                return float(span_demand(meter, start - start % length, start - start % length + length, CLOCK).mean_kw)
            except Missing:
                continue
        return None

    def usual(minute: int) -> float | None:
        values = [value for day in site.high_days if (value := kw(minute, event_day - day.day)) is not None]
        return sum(values) / len(values) if len(values) == len(site.high_days) else None

    during = range(*site.during.minutes())
    series: dict[str, list[float | None]] = {
        "Load on the day": [kw(minute, timedelta()) for minute in starts],
        "Mean of the chosen days": [usual(minute) for minute in starts],
        "Baseline": [float(site.baseline) if minute in during else None for minute in starts],
    }
    ticks = [
        (round(100 * index / len(starts), 2), f"{moment_at(minute, CLOCK):%H:%M}")
        for index, minute in enumerate(starts)
        if index and minute % HOUR == 0
    ]
    summary = f"In the event the load averaged {kw_text(site.load)}, against a baseline of {kw_text(site.baseline)}."
    return line_chart(f"Load against baseline, kW ({site.during.start:%Z})", summary, dict(series), ticks)


def pdf(site: Verification, meter: MeterData, subtitle: str) -> bytes:
    document = Pdf("Verification of savings", subtitle)
    document.table(savings_rows(site), (3, 1), right=[1], total=True)
    document.line_chart(chart(site, meter))
    document.heading("The baseline days")
    document.paragraph(days_note(site))
    rows = [(*row, "Chosen" if row[-1] else "") for row in day_rows(site)]
    document.table(rows, (3, 3, 1, 2, 2), header=[*day_columns(site), ""], right=[1, 2, 3, 4])
    document.heading("The adjustment")
    document.paragraph(adjustment_note(site))
    document.table(adjustment_rows(site), (3, 1), right=[1], total=True)
    document.note(ROUNDING)
    return document.content()
