"""A table of intervals, in our own columns or a utility's. Its rows wait on disk, and are stored meter by meter."""

from functools import partial
from itertools import chain

import numpy as np

from portal.accounts.models import Meter
from portal.imports import mappings
from portal.imports.kinds import Load, Part, Store, TwoSteps
from portal.imports.problems import NothingToRead, Problem, Report, Unclear
from portal.imports.sheet import EMPTY
from portal.imports.spool import Rows, Spool, taken
from portal.imports.table import Table
from settlement.metering.intake import gathering, headers, options
from settlement.metering.intake.gathering import Readings
from settlement.metering.intake.layout import NOT_ELECTRIC, Layout, detect, own_layout
from settlement.metering.intake.placing import Placing
from settlement.metering.intake.rows import RowReader
from settlement.metering.series import CHANNELS

ASKED = [option.name for option in (options.METER, *options.MAPPING) if not option.many]
REQUIRED = ("meter", "start", "minutes", "delivered_kwh or received_kwh")


@TwoSteps
def read_table(part: Part, load: Load) -> Store:
    tables = part.tables(headers.score, REQUIRED)
    first, report = next(tables), part.report
    layout = _layout(part, load, first)
    reader, spool = RowReader(part, load, layout), Spool(part.shelf)
    for table in chain([first], tables):
        spool.add(*reader.read(table))
    if reader.passed_over:
        if reader.passed_over == part.rows:
            raise NothingToRead(NOT_ELECTRIC)
        report.note(f"Rows passed over, being totals or not electric energy: {reader.passed_over:,}.")
    return partial(_store, reader, spool, _flow(report, layout, reader))


def _store(reader: RowReader, spool: Spool, flow: str, load: Load) -> None:
    part = reader.part
    # After a bad cell, times are still checked so that every bad row is named, but readings are not compared.
    sound, to_show = not part.report.count, not reader.layout.is_own
    for group in spool.groups():
        found = [one for place, rows in group for one in _readings(reader, reader.meters[place], rows, flow, sound)]
        if not part.report.count:
            if to_show:
                part.first_rows, to_show = gathering.shown(found), False
            gathering.store(part, load, found)


def _layout(part: Part, load: Load, table: Table) -> Layout:
    given = mappings.recall(load.source, table.header)
    if given[mappings.RECALLED]:
        part.report.note("Read with the mapping that was remembered for this header.")
    if not (layout := own_layout(table, given)) or "meter" not in layout.columns:
        rows = zip(*(column[:6].to_pylist() for column in table.columns), strict=True)
        part.layout = {"asks": ASKED, "header": table.header, "rows": [[cell[:80] for cell in row] for row in rows]}
        layout = layout or detect(table, given)
        part.layout["options"] = {**layout.options(), "unit": given.get("unit")}
    if "meter" not in layout.columns and not load.option("meter"):
        layout.questions.append("Which meter is this for? The header lacks the column meter. (--meter)")
    if layout.questions:
        part.first_rows = {"columns": table.header, "rows": part.layout["rows"]}
        raise Unclear([Problem(0, "", question) for question in layout.questions])
    if not layout.is_own:
        part.report.note(str(layout))
    return layout


def _flow(report: Report, layout: Layout, reader: RowReader) -> str:
    """The direction of a lone column, now that the whole file's signs are known. Signs that fit none are refused."""
    signs, flow = reader.signs, layout.flow or ""
    if flow == "used":
        flow = "net" if -1 in signs["value"] else "delivered"
        report.note(f"The readings were taken as {options.FLOWS[flow]}.")
    for name in CHANNELS:
        role = "value" if flow == name else name
        title, seen = layout.columns.get(role, layout.columns.get("value", "")), signs[role]
        if -1 in seen and (name == "delivered" or 1 in seen):
            cause = f"{name} energy is negative here. If the column is net, say so (--value-column with --flow net)."
            report.problem(seen[-1], title, cause)
        elif -1 in seen:
            report.note("Received energy is written below zero, and was read without its sign.")
    return flow


def _readings(reader: RowReader, meter: Meter, rows: Rows, flow: str, sound: bool) -> list[Readings]:
    layout, report = reader.layout, reader.part.report
    streams = [(flow, rows)]
    if "direction" in rows:
        streams = [(name, taken(rows, rows["direction"] == place)) for place, name in enumerate(CHANNELS)]
    found = []
    for direction, own in streams:
        if not len(own["line"]):
            continue
        starts, minutes, real = Placing(report, layout, own, reader.clock(meter)).placed()
        placed = {"line": own["line"], "start": starts, "minutes": minutes}
        for role, unit in layout.units.items():
            values = _energy(own[role], minutes) if options.UNITS[unit].is_power else own[role]
            if role == "value":
                placed |= gathering.by_direction(values, direction)
            elif layout.is_own or reader.signs[role]:  # An export's unused column clears nothing.
                placed[role] = values
        if "received" in placed and not layout.is_own:
            placed["received"] = np.where(placed["received"] == EMPTY, EMPTY, np.abs(placed["received"]))
        if "estimated" in own:
            placed["estimated"] = own["estimated"]
        if sound:
            found.append(
                gathering.in_order(
                    report, Readings(meter, placed if real.all() else taken(placed, real)), layout.columns
                )
            )
    return gathering.paired(report, *found) if len(found) == 2 else found


def _energy(power: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """Average power over each interval as energy, rounded half away from zero."""
    known = np.where(power == EMPTY, 0, power)
    return np.where(power == EMPTY, EMPTY, np.sign(known) * ((np.abs(known) * minutes + 30) // 60))
