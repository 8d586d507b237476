"""Putting data in and reading results out, the way a user does: as files."""

import csv
import io
from datetime import UTC, datetime
from textwrap import dedent

from django.core.files.base import ContentFile
from django.core.management import call_command
from django.utils import timezone

from portal.calendar import MARKET_CLOCK, Month, moment_at
from portal.imports.kinds import KINDS
from portal.imports.operations import import_file
from portal.imports.problems import Problem
from settlement.runs import operations as runs


def attempt(kind, content, name="test.csv", **options):
    data = content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode()
    return import_file(KINDS[kind], ContentFile(data, name=name), options)


def load(kind, content, name="test.csv", **options):
    record = attempt(kind, content, name, **options)
    assert record.status == "imported", record.problems
    return record


def refusal(kind, content, name="test.csv", **options):
    """The problems for which a file is refused, as the command prints them."""
    record = attempt(kind, content, name, **options)
    assert record.status == "refused"
    return "\n".join(str(Problem(*problem)) for problem in record.problems)


def export(kind, *arguments):
    call_command("export_data", kind, *arguments, stdout=(output := io.StringIO()))
    return list(csv.DictReader(io.StringIO(output.getvalue())))


def settle(month, *, dry_run=False, by=None):
    run = runs.create_run(Month.parse(month), today=timezone.localdate(), dry_run=dry_run, origin="command", by=by)
    assert runs.complete_here(run).status == "done", run.error
    return run


def posted(run):
    """A run's lines as {(service month, enrollment, kind): amount}."""
    rows = run.lines.order_by("id").values_list("service_month", "enrollment__number", "kind", "amount")
    return {(str(month), number, kind): str(amount) for month, number, kind, amount in rows}


def proposed(run):
    return {
        number: str(amount) for number, amount in run.payments.order_by("id").values_list("payee__number", "amount")
    }


def held():
    return {(row["service_month"], row["enrollment"]): row["reason"] for row in export("holds")}


def _at(value, start):
    return value(start) if callable(value) else value


def prices_file(month, lmp, location="HUB", minutes=5):
    """A month in SPP's layout. `lmp` is a price, or a function of the interval's start that may give None."""
    lines = ["GMTIntervalEnd,Settlement Location,LMP"]
    for minute in range(*Month.parse(month).days.minutes(MARKET_CLOCK), minutes):
        if (price := _at(lmp, moment_at(minute, MARKET_CLOCK))) is not None:
            lines.append(f"{datetime.fromtimestamp((minute + minutes) * 60, UTC):%Y-%m-%d %H:%M},{location},{price}")
    return "\n".join(lines)


def intervals_file(meter, month, received, delivered="", minutes=60, clock=MARKET_CLOCK):
    """A month of intervals. Each channel is a kWh figure or a function of the start; None leaves the row out."""
    lines = ["meter,start,minutes,delivered_kwh,received_kwh"]
    for minute in range(*Month.parse(month).days.minutes(clock), minutes):
        start = moment_at(minute, clock)
        if None not in (kwh := (_at(delivered, start), _at(received, start))):
            lines.append(f"{meter},{start.isoformat()},{minutes},{kwh[0]},{kwh[1]}")
    return "\n".join(lines)
