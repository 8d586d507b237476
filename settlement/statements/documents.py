"""A statement as a PDF, and the data behind it as a table."""

from collections.abc import Iterator
from typing import Any

from django.utils import timezone

from portal.calendar import day_text
from portal.documents.pdf import Pdf
from portal.money import dollars, number
from settlement.ledger import evidence
from settlement.ledger.explanations import quantity_unit_rate
from settlement.ledger.models import PostedLine, Transfer
from settlement.statements.queries import Group, Statement

# Evidence that gives one figure for a whole period.
SUMMARY_EVIDENCE = {"reads", "average-price", "mean-price"}
MOST_DETAILED_LINES = 60


def line_title(line: PostedLine) -> str:
    return f"{'Correction: ' if line.is_correction else ''}{line.formula.title}, {line.service_month.name}"


def _table(pdf: Pdf, group: Group) -> None:
    rows = []
    for line, sentence in group.lines:
        quantity, unit, rate = quantity_unit_rate(line)
        price = "" if rate is None else line.formula.inputs[line.formula.rate].show(str(rate), briefly=True)
        measured = "" if quantity is None else f"{number(quantity, 3)} {unit}"
        rows.append([f"{line_title(line)}\n{sentence}", measured, price, dollars(line.amount)])
    rows.append(["Total", "", "", dollars(group.amount)])
    pdf.heading(group.title)
    pdf.table(rows, [46, 20, 19, 17], header=["", "Quantity", "Price", "Amount"], right=[1, 2, 3], total=True)


def _transfer_text(transfer: Transfer) -> str:
    if transfer.kind == Transfer.Kind.PAYMENT and transfer.payment:
        saved = " of saved-up credit" if transfer.enrollment_id else ""
        return f"Payment {transfer.payment_id}{saved}, due to you by {day_text(transfer.payment.due_on)}"
    about = f" (payment {transfer.payment_id})" if transfer.payment_id else ""
    return f"{transfer.get_kind_display()}{about}. {transfer.note}"


def pdf(statement: Statement, version: int) -> bytes:
    """Holds nothing that changes later, such as a payment's status."""
    account, about = statement.account, f"Account {statement.account.number}"
    if statement.cutoff:
        issued = day_text(timezone.localdate(statement.cutoff.issued_at, account.clock))
        about += f" · Revised {issued}, version {version}" if version > 1 else f" · Issued {issued}"
    page = Pdf(statement.title, about)
    page.paragraph(f"{account.name}\n{account.address}\n{account.city} {account.state} {account.zip}")
    summary = [
        ["Opening balance", statement.opening],
        ["Earned, less charges", statement.earned],
        *([_transfer_text(transfer), transfer.amount] for transfer in statement.transfers),
        ["Closing balance" + (", which you owe" if statement.closing < 0 else ""), statement.closing],
    ]
    page.table([[text, dollars(amount)] for text, amount in summary], [5, 1], right=[1], total=True)  # type: ignore[arg-type]
    for hold in statement.holds:
        page.note(f"{hold.service_month.name} is waiting for data, and will be on a later statement.")
    for group in statement.groups:
        _table(page, group)
    for group in statement.bill_groups:
        _table(page, Group(f"On your electric bill: {group.title}", group.lines))
    if detailed_lines(statement):
        page.note("The energy and price of every interval can be downloaded from this statement's page in the portal.")
    return page.content()


def detailed_lines(statement: Statement) -> list[PostedLine]:
    """The lines that rest on interval data. Past a limit each line's own page gives it, and this gives none."""
    lines = [
        line
        for line in (*statement.lines, *statement.bill_lines)
        if {cited[0] for cited in line.workings.get("evidence", [])} - SUMMARY_EVIDENCE
    ]
    return lines if len(lines) <= MOST_DETAILED_LINES else []


def detail(statement: Statement) -> tuple[list[str], Iterator[list[Any]]]:
    exhibits = [
        (line, evidence.draw(cited)) for line in detailed_lines(statement) for cited in line.workings["evidence"]
    ]
    columns = list(dict.fromkeys(name for _, shown in exhibits for name in shown.detail_columns or shown.columns))

    def rows() -> Iterator[list[Any]]:
        for line, shown in exhibits:
            head = [line.enrollment and line.enrollment.number, line_title(line), shown.title]
            for row in shown.detail or shown.rows:
                cells = dict(zip(shown.detail_columns or shown.columns, row, strict=True))
                yield [*head, *map(cells.get, columns)]

    return ["Enrollment", "Line", "Data", *columns], rows()
