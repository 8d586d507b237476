"""One site's verification in words, figures and a chart, for its page and its PDF alike."""

from datetime import timedelta
from fractions import Fraction

from django.utils.formats import date_format

from portal.calendar import day_text, epoch_minute, moment_at, moment_text
from portal.documents.pdf import Pdf
from portal.language import say
from portal.money import number, rounded
from portal.ui.charts import Chart, line_chart
from portal.ui.text import listed
from programs.load_management.baseline import Verification, Window
from programs.load_management.values import CLOCK
from settlement.formulas import Missing
from settlement.ledger.evidence import day_label
from settlement.metering.demand import HOUR, QUARTER_HOUR, span_demand
from settlement.metering.rules import MeterData

SHOWN_BEFORE, SHOWN_AFTER = timedelta(hours=4), timedelta(hours=2)
ROUNDING = say("Figures are shown to a tenth of a kW. The payment uses them unrounded.")


def kw_text(value: Fraction) -> str:
    return f"{rounded(value, 1):,f} kW".replace("-", "−")


def _hours(window: Window) -> str:
    return say("{first} to {last}", first=f"{window.start:%H:%M}", last=f"{window.end:%H:%M %Z}")


def day_columns(site: Verification) -> list[str]:
    return [say("Day"), _hours(site.during), say("Rank"), say("Before notice")]


def day_rows(site: Verification) -> list[tuple[str, str, int, str]]:
    """Only a chosen day has the last figure."""
    return [
        (
            date_format(d.day, "D, ") + day_label(d.day),
            kw_text(d.kw),
            d.rank,
            "" if d.before_kw is None else kw_text(d.before_kw),
        )
        for d in site.days
    ]


def days_note(site: Verification) -> str:
    note = say(
        "These are the last {days} working days with no event for this project. "
        "The {chosen} with the most load in the event's hours are chosen.",
        days=len(site.days),
        chosen=len(site.high_days),
    )
    if site.passed_over:
        note += " " + say("Passed over for another event: {days}.", days=listed(map(day_text, site.passed_over)))
    return note


def adjustment_note(site: Verification) -> str:
    told = moment_text(site.event.notified_at.astimezone(CLOCK))
    return say(
        "Notice went out on {moment}, so the load from {hours} shows how that day differed.",
        moment=told,
        hours=_hours(site.before),
    )


def adjustment_rows(site: Verification) -> list[tuple[str, str]]:
    return [
        (say("Load before notice"), kw_text(site.before_kw)),
        (say("The same hours on the chosen days"), kw_text(site.usual_before_kw)),
        (say("Difference"), kw_text(site.uncapped)),
        (say("Cap: {share} of the unadjusted baseline", share=f"{number(site.cap_percent)}%"), f"±{kw_text(site.cap)}"),
        (
            say("Adjustment") if site.adjustment == site.uncapped else say("Adjustment, at its cap"),
            kw_text(site.adjustment),
        ),
    ]


def headlines(site: Verification) -> list[tuple[str, str]]:
    figures = {say("Baseline"): site.baseline, say("Load"): site.load, say("Savings"): site.savings}
    return [(label, kw_text(kw)) for label, kw in figures.items()]


def savings_rows(site: Verification) -> list[tuple[str, str]]:
    return [
        (say("Unadjusted baseline: the chosen days' mean"), kw_text(site.unadjusted)),
        (say("Plus the adjustment"), kw_text(site.adjustment)),
        (say("Baseline"), kw_text(site.baseline)),
        (say("Less the mean load in the event"), kw_text(site.load)),
        (say("Savings"), kw_text(site.savings)),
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
        say("Load on the day"): [kw(minute, timedelta()) for minute in starts],
        say("Mean of the chosen days"): [usual(minute) for minute in starts],
        say("Baseline"): [float(site.baseline) if minute in during else None for minute in starts],
    }
    ticks = [
        (round(100 * index / len(starts), 2), f"{moment_at(minute, CLOCK):%H:%M}")
        for index, minute in enumerate(starts)
        if index and minute % HOUR == 0
    ]
    summary = say(
        "In the event the load averaged {load}, against a baseline of {baseline}.",
        load=kw_text(site.load),
        baseline=kw_text(site.baseline),
    )
    return line_chart(
        say("Load against baseline, kW ({zone})", zone=f"{site.during.start:%Z}"), summary, dict(series), ticks
    )


def pdf(site: Verification, meter: MeterData, subtitle: str) -> bytes:
    document = Pdf(say("Verification of savings"), subtitle)
    document.table(savings_rows(site), (3, 1), right=[1], total=True)
    document.line_chart(chart(site, meter))
    document.heading(say("The baseline days"))
    document.paragraph(days_note(site))
    rows = [(*row, say("Chosen") if row[-1] else "") for row in day_rows(site)]
    document.table(rows, (3, 3, 1, 2, 2), header=[*day_columns(site), ""], right=[1, 2, 3, 4])
    document.heading(say("The adjustment"))
    document.paragraph(adjustment_note(site))
    document.table(adjustment_rows(site), (3, 1), right=[1], total=True)
    document.note(ROUNDING)
    return document.content()
