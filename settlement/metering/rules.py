"""How much energy a meter shows for a service month."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from zoneinfo import ZoneInfo

from portal.calendar import DAY, Days, Month
from portal.language import say
from settlement import gaps
from settlement.arrays import exact_sum
from settlement.formulas import ESTIMATES, Evidence, Gap, Missing
from settlement.metering.marks import Marks, overlapping
from settlement.metering.series import DELIVERED, MICRO, RECEIVED, Intervals

KWH_NAMES = {DELIVERED: say("delivered kWh"), RECEIVED: say("received kWh")}


@dataclass(slots=True)
class RegisterRead:
    id: int
    days: Days
    # Millionths of a kWh, or None for no reading.
    delivered: int | None
    received: int | None
    estimated: bool = False


@dataclass(slots=True)
class MeterData:
    """What is known of one meter around one month."""

    number: str
    # Every read with a day in the month, in order.
    reads: Sequence[RegisterRead]
    # The day after the last read that ended before the month, if there is one.
    read_up_to: date | None
    # The stored intervals around a span of epoch minutes, and the ids of their blocks.
    intervals: Callable[[int, int], tuple[Intervals, list[int]]]
    # By block id, for the blocks that hold estimates.
    marks: Mapping[int, Marks] = field(default_factory=dict)


@dataclass(slots=True)
class Energy:
    """Exact kWh by channel, and where they came from."""

    micro_kwh: dict[str, int | Fraction]
    evidence: list[Evidence] = field(default_factory=list)

    @property
    def delivered(self) -> Fraction:
        return Fraction(self.micro_kwh[DELIVERED], MICRO)

    @property
    def received(self) -> Fraction:
        return Fraction(self.micro_kwh[RECEIVED], MICRO)

    @property
    def excess(self) -> Fraction:
        return Fraction(max(0, self.micro_kwh[RECEIVED] - self.micro_kwh[DELIVERED]), MICRO)


def lacks_intervals(meter: MeterData, channel: str, missing: Sequence[tuple[int, int]], clock: ZoneInfo) -> str:
    when = gaps.describe(missing, clock)
    if channel == DELIVERED:
        return say("Meter {meter} has no delivered kWh {when}.", meter=meter.number, when=when)
    return say("Meter {meter} has no received kWh {when}.", meter=meter.number, when=when)


def complete_intervals(
    meter: MeterData, channels: Sequence[str], days: Days, clock: ZoneInfo
) -> tuple[Intervals, list[int]]:
    """The intervals of some days, which must cover every minute of them."""
    start, stop = days.minutes(clock)
    around, block_ids = meter.intervals(start, stop)
    intervals = around.within(start, stop)
    for channel in channels:
        if missing := intervals.gaps(channel, start, stop):
            reason = lacks_intervals(meter, channel, missing, clock)
            remedy = f"Import the missing intervals for meter {meter.number}."
            ends = around.starts + around.minutes
            if any(((around.starts < edge) & (ends > edge)).any() for edge in (start, stop)):
                remedy = f"An interval runs past midnight on this clock. Import shorter ones for meter {meter.number}."
            raise Missing(Gap(reason, remedy, "intervals"))
    return intervals, block_ids


def estimates_in(
    meter: MeterData, block_ids: Sequence[int], channels: Sequence[str], days: Days, clock: ZoneInfo
) -> list[Evidence]:
    """The evidence that marks a line as estimated, if any of these intervals is."""
    if not meter.marks:
        return []
    spans = overlapping([meter.marks.get(pk) for pk in block_ids], channels, *days.minutes(clock))
    return [[ESTIMATES, meter.number, clock.key, spans]] if spans else []


def month_energy(meter: MeterData, channels: Sequence[str], month: Month, counted: Days, clock: ZoneInfo) -> Energy:
    """The energy that belongs to `month`, on the `counted` days only.

    A read belongs to the month of its last day. Intervals stand in only for days that no read covers.
    """
    energy = Energy(dict.fromkeys(channels, 0))
    this_month = month.days
    ending = [read for read in meter.reads if read.days.stop <= this_month.stop]
    if not ending:
        for days in (this_month & counted).without([read.days for read in meter.reads]):
            _stand_in(energy, meter, days, clock)
        return energy

    reached, cited = meter.read_up_to, []
    for read in ending:
        if reached is None:
            _before_first_read(energy, meter, Days(this_month.start, read.days.start) & counted, counted, clock)
        elif reached < read.days.start:
            _refuse_gap(meter, channels, Days(reached, read.days.start), month, counted, clock)
        reached = read.days.stop
        if days_counted := len(read.days & counted):
            _add_read(energy, meter, read, days_counted)
            cited.append([read.id, days_counted])
            if read.estimated:
                energy.evidence.append([ESTIMATES, meter.number, clock.key, [read.days.minutes(clock)]])
    if cited:
        energy.evidence.append(["reads", cited, channels])
    return energy


def _add_read(energy: Energy, meter: MeterData, read: RegisterRead, days_counted: int) -> None:
    share = 1 if days_counted == len(read.days) else Fraction(days_counted, len(read.days))
    for channel in energy.micro_kwh:
        if (micro_kwh := getattr(read, channel)) is None:
            words = say("The read of meter {meter} for {days} has no {energy}.")
            reason = say(words, meter=meter.number, days=read.days, energy=KWH_NAMES[channel])
            raise Missing(Gap(reason, f"Import that read again with its {channel} kWh.", "reads"))
        energy.micro_kwh[channel] += micro_kwh * share


def _stand_in(energy: Energy, meter: MeterData, days: Days, clock: ZoneInfo) -> None:
    channels = list(energy.micro_kwh)
    try:
        intervals, block_ids = complete_intervals(meter, channels, days, clock)
    except Missing:
        if _has_intervals(meter, days, clock):
            raise
        reason = say("Meter {meter} has no read for {days}.", meter=meter.number, days=days)
        raise Missing(Gap(reason, f"Import a read of meter {meter.number} that covers those days.", "reads")) from None
    for channel in channels:
        energy.micro_kwh[channel] += exact_sum(intervals.channel(channel))
    energy.evidence.append(["intervals", block_ids, *days.minutes(clock), clock.key, channels])
    energy.evidence += estimates_in(meter, block_ids, channels, days, clock)


def _has_intervals(meter: MeterData, days: Days, clock: ZoneInfo) -> bool:
    span = days.minutes(clock)
    return bool(meter.intervals(*span)[0].within(*span).stretches)


def _before_first_read(energy: Energy, meter: MeterData, days: Days, counted: Days, clock: ZoneInfo) -> None:
    """On an older contract with no intervals, these days were on a read that was paid before go-live."""
    if days and (counted.start == days.start or _has_intervals(meter, days, clock)):
        _stand_in(energy, meter, days, clock)


def _refuse_gap(
    meter: MeterData, channels: Sequence[str], gap: Days, month: Month, counted: Days, clock: ZoneInfo
) -> None:
    """Hold for days between two reads, unless they fill earlier months that intervals settle."""
    if not (days := gap & counted):
        return
    whole_months = Days((Month.of(gap.start - DAY) + 1).first, month.first)
    if days & whole_months == days:
        try:
            complete_intervals(meter, channels, days, clock)
        except Missing:
            pass
        else:
            return
    reason = say("Meter {meter} has a gap between reads: {days}.", meter=meter.number, days=days)
    raise Missing(Gap(reason, f"Import a read of meter {meter.number} that covers those days.", "reads"))
