from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from portal.calendar import STATE_CLOCKS, midnight
from settlement.formulas import Missing
from settlement.metering.demand import demand, span_demand
from settlement.metering.rules import MeterData
from settlement.metering.series import MICRO, NO_READING, Intervals

CLOCK = STATE_CLOCKS["NM"]
NOON = midnight(date(2024, 6, 3), CLOCK) + 12 * 60


def meter(minutes, *kwh, start=NOON):
    values = np.array([NO_READING if each is None else each * MICRO for each in kwh])
    intervals = Intervals([(start, minutes, len(kwh))], {"delivered": values})
    return MeterData("M-1", [], None, lambda *span: (intervals, [7]))


def test_half_hours_follow_the_clock_and_do_not_slide():
    found = demand(meter(15, 10, 100, 100, 20), NOON, NOON + 60, 30, CLOCK)
    assert (found.kw, found.peak, found.mean_kw, found.block_ids) == ([220, 240], (NOON + 30, 240), 230, [7])


def test_only_whole_periods_inside_the_span_count():
    found = demand(meter(5, *range(12)), NOON + 5, NOON + 50, 15, CLOCK)
    assert dict(zip(found.starts, found.kw, strict=True)) == {NOON + 15: 48, NOON + 30: 84}
    assert demand(meter(5, 1), NOON + 1, NOON + 14, 15, CLOCK).kw == []


def test_a_span_takes_intervals_of_any_length_that_fit():
    assert span_demand(meter(60, 1, 1, 2), NOON, NOON + 180, CLOCK).mean_kw == Fraction(4, 3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (meter(15, 1, None, 1, 1), "no delivered kWh from Jun 3, 2024, 12:15 MDT to Jun 3, 2024, 12:30 MDT"),
        (meter(15, 1, 1), "no delivered kWh from Jun 3, 2024, 12:30 MDT"),
        (meter(60, 1), "a 60-minute interval at Jun 3, 2024, 12:00 MDT"),
        (meter(10, *[1] * 6), "a 10-minute interval at Jun 3, 2024, 12:10 MDT"),
        (meter(1440, 1, start=NOON - 720), "a 1440-minute interval at Jun 3, 2024, 00:00 MDT"),
    ],
)
def test_missing_or_coarse_data_is_named(data, cause):
    with pytest.raises(Missing) as missing:
        demand(data, NOON, NOON + 60, 15, CLOCK)
    assert cause in missing.value.gaps[0].reason
