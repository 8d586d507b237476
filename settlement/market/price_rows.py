"""The first pass over SPP's price files: each price with its location and the GMT minute that ends its interval."""

import re
from dataclasses import replace
from datetime import UTC, date
from functools import lru_cache

import numpy as np

from portal.calendar import epoch_minute
from portal.imports import cells
from portal.imports.kinds import Part
from portal.imports.problems import BadFile
from portal.imports.sheet import EMPTY, Column, Sheet, names_of
from portal.imports.spool import Rows, taken
from portal.imports.table import Table, header_key, holding
from settlement.market.rules import PLACES

# Far past any market's cap, and within what 32 bits hold.
LARGEST_PRICE = 200_000
PRICE = cells.Number(PLACES, -LARGEST_PRICE, LARGEST_PRICE)
END = Column(
    "gmt_interval_end",
    cells.TimeOnThe(5),
    "When the interval ends, in GMT. SPP also calls it GMT Interval.",
    "03/01/2024 06:05:00",
    required=True,
    aliases=("GMT Interval",),
)
LOCATION = Column(
    "settlement_location",
    cells.Code(),
    "SPP also calls it Settlement Location Name.",
    "SAMPLE.HUB",
    required=True,
    aliases=("Settlement Location Name",),
)
COLUMNS = [END, LOCATION, Column("lmp", PRICE, "Dollars per MWh.", "24.1875")]
UNUSED = ("Interval", "Pnode", "Pnode Name", "MLC", "MCC", "MEC", "BAA")
# The monthly layout: a row for each GMT day, location and part of the price.
HOURS = [Column(f"HE{hour:02}", PRICE, aliases=(f"HE{hour}",)) for hour in range(1, 25)]
PART = Column("price_type", cells.Choice(("LMP", "MLC", "MCC", "MEC")), required=True)
MONTHLY = [Column("date", cells.Day(), required=True), LOCATION, PART, *HOURS]
SCORE = holding(set(names_of([*COLUMNS, *MONTHLY])))


@lru_cache(maxsize=20_000)
def _gmt_minute(text: str) -> int:
    moment = END.cell.read(text, None)
    return epoch_minute(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


class _End(cells.Cell):
    def read(self, text: str, decimal_mark: str | None) -> int:
        return _gmt_minute(text)


class PriceReader:
    def __init__(self, part: Part, wanted: list[str]) -> None:
        self.part = part
        self.only = {name.strip().upper() for text in wanted for name in re.split(r"[|,]", text)} - {""}
        self.locations: dict[str, int] = {}
        self.is_monthly = self.off_the_hour = False
        # A few of the times, enough to tell one interval from several.
        self.times: set[int] = set()
        self.unpriced = 0

    def read(self, table: Table) -> tuple[np.ndarray, Rows]:
        keys = set(map(header_key, table.header))
        self.is_monthly = bool(keys & set(names_of(HOURS[:1]))) and not keys & set(names_of([END]))
        columns = MONTHLY if self.is_monthly else [replace(END, cell=_End()), *COLUMNS[1:]]
        sheet = Sheet(table, columns, unused=UNUSED, report=self.part.report)
        self.part.first_rows = self.part.first_rows or sheet.first_rows(8)
        if absent := [c.name.upper() for c in (HOURS if self.is_monthly else COLUMNS[2:]) if not sheet.has(c.name)]:
            raise BadFile(f"The header lacks the column {absent[0]}.")
        written = sheet.distinct(LOCATION)
        places = written.spread(lambda name: self.locations.setdefault(name, len(self.locations)))
        rows = self._monthly(sheet) if self.is_monthly else self._daily(sheet)
        places, rows["line"] = places[rows["row"]], sheet.lines[rows.pop("row")]
        sound = (places != EMPTY) & (rows["end"] != EMPTY)
        times = rows["end"][sound]
        self.off_the_hour |= bool((times % 60).any())
        self.times.update((int(times.min()), int(times.max())) if len(times) else ())
        self.unpriced += 0 if self.is_monthly else int((rows["lmp"] == EMPTY).sum())
        sound &= rows["lmp"] != EMPTY
        if self.only:
            sound &= np.isin(places, [self.locations[name] for name in self.only if name in self.locations])
        return places[sound], {name: values.astype(np.int32) for name, values in taken(rows, sound).items()}

    def _daily(self, sheet: Sheet) -> Rows:
        return {"row": np.arange(len(sheet)), "end": sheet.distinct(END.name).spread(int), "lmp": sheet.units("lmp")}

    def _monthly(self, sheet: Sheet) -> Rows:
        days = sheet.distinct("date").spread(lambda day: (day - date(1970, 1, 1)).days * 1440)
        rows = np.flatnonzero((sheet.distinct(PART).spread("LMP".__eq__) == 1) & (days != EMPTY))
        lmp = np.stack([sheet.units(hour.name)[rows] for hour in HOURS], axis=1)
        ends = days[rows, None] + 60 * np.arange(1, 25)
        return {"row": np.repeat(rows, 24), "end": ends.ravel(), "lmp": lmp.ravel()}
