import io
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.commands import RiderbookCommand
from portal.errors import Refusal
from portal.imports import arguments, writing
from portal.imports.exports import EXPORTS
from portal.imports.kinds import Option


def _options() -> list[Option]:
    return [option for export in EXPORTS.values() for option in export.options]


class Command(RiderbookCommand):
    help = "Write stored data as CSV to standard output, or as CSV or xlsx to a file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(EXPORTS))
        parser.add_argument("--format", choices=writing.FORMATS, help="default: xlsx for an .xlsx file, else csv")
        parser.add_argument("--output", type=Path, metavar="FILE")
        arguments.add_flags(parser, _options())

    def handle(self, *, kind: str, format: str | None, output: Path | None, **given: Any) -> None:
        export = EXPORTS[kind]
        rows = export.rows(**arguments.chosen(kind, export.options, _options(), given))
        if output is None:
            if format == "xlsx":
                raise Refusal("xlsx needs --output FILE.")
            for text in writing.csv_text(export.columns, rows):
                self.stdout.write(text, ending="")
            return
        try:
            if (format or output.suffix.lower()[1:]) == "xlsx":
                writing.write_xlsx(export.columns, rows, book := io.BytesIO())
                output.write_bytes(book.getvalue())
            else:
                with output.open("w", encoding="utf-8", newline="") as target:
                    target.writelines(writing.csv_text(export.columns, rows))
        except OSError as error:
            raise Refusal(f"{output} cannot be written: {error.strerror}.") from error
