"""Handing a file, or each file in a zip, to its kind. The caller's transaction makes it all or nothing."""

from dataclasses import replace
from itertools import groupby
from typing import IO, Any
from zipfile import ZipFile, ZipInfo

from portal.imports import archives
from portal.imports.kinds import Kind, Load, Part
from portal.imports.problems import BadFile, NothingToRead, Report, listed, quoted
from portal.imports.sheet import Sheet, whole_table
from portal.ui.text import counted

MOST_NOTES = 100


def check_options(kind: Kind, options: dict[str, Any]) -> None:
    for option in kind.all_options:
        if option.choices and (value := options.get(option.name)) and value not in option.choices:
            raise BadFile(f"{option.label}: {quoted(str(value))} is not one of {', '.join(option.choices)}.")


def read_file(kind: Kind, stream: IO[bytes], load: Load) -> None:
    """Load the file, and leave its count of rows, notes and first rows on its record, even if it is refused."""
    record = load.source
    record.rows, record.notes, record.first_rows, record.layout = 0, [], {}, {}
    if archive := archives.open_zip(stream):
        _read_zip(kind, archive, load)
    else:
        _read_part(kind, record.filename, stream, load)
    record.notes = list(dict.fromkeys([*record.notes, *load.notes]))[:MOST_NOTES]


def _read_part(kind: Kind, name: str, stream: IO[bytes], load: Load) -> None:
    record, part, sound = load.source, Part(name, stream, Report(load.option("decimal_mark"))), False
    try:
        if kind.read:
            kind.read(part, load)
        elif kind.load:
            sheet = Sheet(whole_table(stream, kind.columns), kind.columns, None, kind.unused, part.report)
            part.rows, part.first_rows = len(sheet), sheet.first_rows(8)
            if len(sheet):
                kind.load(sheet, load)
        part.report.check()
        sound = True
    except NothingToRead:
        part = Part(name, stream, Report())
        raise
    finally:
        record.rows = (record.rows or 0) + part.rows
        record.notes += ["The file has a header and no rows."] if sound and not part.rows else part.report.notes
        # Of a zip, show the file that went wrong, else the first.
        if (part.first_rows or part.layout) and not (sound and record.first_rows):
            record.first_rows, record.layout = part.first_rows, part.layout


def _read_zip(kind: Kind, archive: ZipFile, load: Load) -> None:
    members, others = archives.members(archive)
    read = 0

    def rank(member: ZipInfo) -> int:
        return kind.file_order(archives.name_of(member))

    for _, equals in groupby(sorted(members, key=rank), key=rank):
        taken: list[ZipInfo] = []
        doubtful = 0
        for member in equals:
            replaced = load.replaced
            try:
                _read_member(kind, archive, member, load)
            except NothingToRead as nothing:
                load.source.notes.append(f"Passed over: {nothing}")
                continue
            doubtful = len(taken) if load.replaced > replaced else doubtful
            taken.append(member)
        # What a file replaced may have come from this same zip. If so, an earlier file no longer reads as unchanged.
        for member in taken[:doubtful]:
            kept = load.source.rows, list(load.source.notes)
            _read_member(kind, archive, member, again := Load(load.source))
            load.source.rows, load.source.notes = kept
            if again.replaced:
                name = quoted(archives.name_of(member))
                raise BadFile(
                    f"{name} and a later file in the zip disagree. Import them one at a time, the right one last."
                )
        read += len(taken)
    if not read:
        passed, load.source.notes = load.source.notes, []
        raise BadFile(" ".join(["The zip holds nothing to import.", *passed[:5]]))
    load.notes.append(f"Read {counted(read, 'file')} from the zip.")
    if others:
        load.notes.append(f"Passed over in the zip: {listed(others)}.")


def _read_member(kind: Kind, archive: ZipFile, member: ZipInfo, load: Load) -> None:
    name = archives.name_of(member)
    try:
        with archives.unpacked(archive, member) as stream:
            _read_part(kind, name, stream, load)
    except BadFile as bad:
        problems = [replace(problem, cause=f"{problem.cause} (In {name}.)") for problem in bad.problems]
        raise type(bad)(problems, bad.count) from None
