"""SPP's LMP-by-settlement-location files. Their times end the interval, and only the GMT one is unambiguous."""

import re
from collections.abc import Iterator
from datetime import UTC
from typing import Any

import numpy as np

from portal import changes
from portal.calendar import MARKET_CLOCK, Month, epoch_minute, market_month, midnight, moment_at, moment_text
from portal.db.bulk import batched
from portal.imports import cells
from portal.imports.exports import Export
from portal.imports.kinds import Kind, Load, Option
from portal.imports.models import CURRENT
from portal.imports.problems import BadFile, quoted
from portal.imports.sheet import EMPTY, Column, Sheet
from portal.imports.storing import note_replacements, store_blocks
from portal.money import dollars, from_units
from settlement.market import statements
from settlement.market.models import PriceBlock
from settlement.market.rules import NO_PRICE, PLACES, Market, Prices, no_prices

# Far past any market's cap, and within what 32 bits hold.
LARGEST_PRICE = 200_000
MARKETS = tuple(market.value for market in Market)


def load_prices(sheet: Sheet, load: Load) -> None:
    if not sheet.has("lmp"):
        raise BadFile("The header lacks the column LMP.")
    written = sheet.distinct("settlement_location")
    ends = sheet.distinct("gmt_interval_end").spread(lambda t: epoch_minute(t if t.tzinfo else t.replace(tzinfo=UTC)))
    lmp = sheet.units("lmp")
    sheet.check()
    statements.check_options(load)
    market = _market(load, ends)
    sheet.problems_at(
        np.flatnonzero(ends % market.minutes),
        "gmt_interval_end",
        lambda index: f"{quoted(sheet.text('gmt_interval_end', index))} does not end a {market} interval.",
    )
    locations = {name: place for place, name in enumerate(dict.fromkeys(written.values))}
    names, places = list(locations), written.spread(locations.__getitem__)
    wanted = lmp != EMPTY
    if empty := int((~wanted).sum()):
        load.notes.append(f"Rows with no price were passed over: {empty:,}.")
    if only := {name.strip().upper() for text in load.option("location") or () for name in re.split(r"[|,]", text)}:
        if absent := only - set(locations):
            raise BadFile(f"The file has no location {', '.join(map(quoted, sorted(absent)))}.")
        wanted &= np.isin(places, [locations[name] for name in only])
    starts = ends - market.minutes
    rows = _in_order(sheet, np.flatnonzero(wanted), places, starts, lmp)
    if not len(rows):
        return
    load.notes.append(f"Read as {market} prices.")
    for month in market_month(int(starts[rows].min())).through(market_month(int(starts[rows].max()))):
        first, stop = month.days.minutes(MARKET_CLOCK)
        own = rows[(starts[rows] >= first) & (starts[rows] < stop)]
        groups = np.split(own, np.flatnonzero(np.diff(places[own])) + 1) if len(own) else []
        for batch in batched(groups, 200):
            incoming = {names[places[g[0]]]: ((starts[g] - first) // market.minutes, lmp[g]) for g in batch}
            _store(load, market, month, incoming)


def _market(load: Load, ends: np.ndarray) -> Market:
    name = load.source.filename.upper()
    times = np.unique(ends)
    hourly = not (times % 60).any()
    named = Market.REAL_TIME if "RTBM" in name else Market.DAY_AHEAD if re.search(r"(?<![A-Z])DA[-_]", name) else None
    stated = Market(load.option("market")) if load.option("market") else None
    if named and stated and named != stated:
        raise BadFile(f"The file's name says {named}, but the market option says {stated}.")
    market = named or stated or (Market.REAL_TIME if not hourly else Market.DAY_AHEAD if len(times) > 1 else None)
    if market is None:
        raise BadFile("One interval that ends on the hour could be from either market. Say which (--market).")
    if market is Market.REAL_TIME and hourly and len(times) > 2:
        raise BadFile("These real-time prices are hourly, and settlement needs the five-minute ones.")
    return market


def _in_order(sheet: Sheet, rows: np.ndarray, places: np.ndarray, starts: np.ndarray, lmp: np.ndarray) -> np.ndarray:
    """The rows by location and time, less exact repeats. Two prices for one interval are refused."""
    keys = (places << 32) + starts
    rows = rows[np.argsort(keys[rows], kind="stable")]
    repeat = np.flatnonzero(np.diff(keys[rows]) == 0)
    clashes = repeat[lmp[rows[repeat]] != lmp[rows[repeat + 1]]]
    earlier = dict(zip(rows[clashes + 1].tolist(), rows[clashes].tolist(), strict=True))

    def cause(index: int) -> str:
        which = f"{sheet.text('settlement_location', index)} at {sheet.text('gmt_interval_end', index)} GMT"
        return f"{which} is also on line {sheet.lines[earlier[index]]}, with a different price."

    sheet.problems_at(rows[clashes + 1], "lmp", cause)
    sheet.check()
    return np.delete(rows, repeat + 1)


def _store(load: Load, market: Market, month: Month, incoming: dict[str, tuple[np.ndarray, np.ndarray]]) -> None:
    current = PriceBlock.objects.filter(CURRENT, market=market, month=month, location__in=list(incoming))
    stored = {block.location: block for block in current}
    blocks, confirmed, reopened = [], [], False
    for location, (slots, lmp) in incoming.items():
        old = stored.get(location)
        units = old.prices().units.copy() if old else no_prices(market, month)
        new, same = units[slots] == NO_PRICE, units[slots] == lmp
        repriced = ~new & ~same
        load.added += int(new.sum())
        load.unchanged += int(same.sum())
        load.replaced += int(repriced.sum())
        final = old.final_days if old else 0
        if statements.is_final(load.source):
            final |= _day_bits(market, month, slots)
        elif final and (changed := final & _day_bits(market, month, slots[~same])):
            final, reopened = final & ~changed, True
        if same.all():
            if old and old.final_days != final:
                old.final_days = final
                confirmed.append(old)
            continue
        if old:
            note_replacements(load, _replacements(old.prices(), slots[repriced], lmp[repriced]))
        units[slots] = lmp
        priced = units[units != NO_PRICE]
        totals = {"missing": len(units) - len(priced), "total": int(priced.sum(dtype=np.int64))}
        block = PriceBlock(
            location=location, market=market, month=month, packed=units.tobytes(), final_days=final, **totals
        )
        blocks.append((block, old, bool(repriced.any())))
    store_blocks(load, PriceBlock, blocks, ("packed", "missing", "total", "final_days"))
    PriceBlock.objects.bulk_update(confirmed, ["final_days"])
    if reopened and statements.REOPENED not in load.notes:
        load.notes.append(statements.REOPENED)
    changes.mark(changes.LOCATION, (block.location for block, *_ in blocks), month, month)


def _day_bits(market: Market, month: Month, slots: np.ndarray) -> int:
    midnights = np.array([midnight(day, MARKET_CLOCK) for day in month.days])
    days = np.searchsorted(midnights, midnights[0] + slots * market.minutes, "right") - 1
    return sum(1 << day for day in np.unique(days).tolist())


def _replacements(old: Prices, slots: np.ndarray, lmp: np.ndarray) -> Iterator[tuple[str, str, str, str]]:
    for slot, new in zip(slots.tolist(), lmp.tolist(), strict=True):
        when = moment_text(moment_at(old.start + slot * old.market.minutes, MARKET_CLOCK))
        was, now = (dollars(from_units(int(units), PLACES), PLACES) for units in (old.units[slot], new))
        yield f"{old.location}, {when}", "Price per MWh", was, now


def repricing_number(filename: str) -> int:
    """SPP marks a re-priced file -R1, -R2 and so on. It must be taken after the one that it corrects."""
    match = re.search(r"-R(\d{1,3})(?!\d)", filename.upper())
    return int(match[1]) if match else 0


def price_rows(location: str | None, market: str | None) -> Iterator[tuple[Any, ...]]:
    wanted = {name: value for name, value in (("location", (location or "").upper()), ("market", market)) if value}
    for block in PriceBlock.objects.filter(CURRENT, **wanted).order_by("location", "market", "month").iterator(20):
        prices = block.prices()
        minutes = prices.market.minutes
        for slot in np.flatnonzero(prices.units != NO_PRICE).tolist():
            start = moment_at(prices.start + slot * minutes, MARKET_CLOCK)
            yield block.location, block.market, start, minutes, from_units(int(prices.units[slot]), PLACES)


PRICES = Kind(
    "prices",
    "SPP prices",
    "SPP's day-ahead or real-time LMP files by settlement location, as published.",
    [
        Column(
            "gmt_interval_end",
            cells.TimeOnThe(5),
            "When the interval ends, in GMT. SPP also calls it GMT Interval.",
            "03/01/2024 06:05:00",
            required=True,
            aliases=("GMT Interval",),
        ),
        Column(
            "settlement_location",
            cells.Code(),
            "SPP also calls it Settlement Location Name.",
            "SAMPLE.HUB",
            required=True,
            aliases=("Settlement Location Name",),
        ),
        Column("lmp", cells.Number(PLACES, -LARGEST_PRICE, LARGEST_PRICE), "Dollars per MWh.", "24.1875"),
    ],
    load_prices,
    order=60,
    options=(
        Option("market", "Market", "Needed only if the file's name and times do not show it.", MARKETS),
        Option("location", "Keep only these locations", "Separate several with |. All are kept if empty.", many=True),
        *statements.OPTIONS,
    ),
    file_order=repricing_number,
    unused=("Interval", "Pnode", "Pnode Name", "MLC", "MCC", "MEC", "BAA"),
)
PRICES_EXPORT = Export(
    "prices",
    "SPP prices",
    ["location", "market", "start", "minutes", "lmp"],
    price_rows,
    (Option("location", "Location", "Every location if left out."), Option("market", "Market", "Which one.", MARKETS)),
)
