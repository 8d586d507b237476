from collections.abc import Sequence
from zoneinfo import ZoneInfo

from portal.calendar import moment_at, moment_text
from portal.language import say
from portal.ui.text import counted


def describe(gaps: Sequence[tuple[int, int]], clock: ZoneInfo) -> str:
    """Name the first of some stretches of epoch minutes, and count the rest."""
    start, stop = (moment_text(moment_at(minute, clock)) for minute in gaps[0])
    if len(gaps) == 1:
        return say("from {start} to {stop}", start=start, stop=stop)
    return say("from {start} to {stop}, and {more}", start=start, stop=stop, more=counted(len(gaps) - 1, "later gap"))
