"""Runs through the job queue: repeated, raced, failed and scheduled."""

import io
from datetime import UTC, date, datetime

import pytest
from django.core.management import call_command

from portal.calendar import Month
from portal.errors import Refusal
from portal.jobs import schedule
from portal.jobs.models import Job
from portal.jobs.running import run_due_jobs
from portal.site.models import Utility
from portal.tariffs.values import Tariff
from settlement.ledger import operations as ledger
from settlement.ledger.models import PostedLine
from settlement.payments.models import Payment
from settlement.runs import chunks, operations, planning, tasks
from settlement.runs.models import Run
from tests.support.contracts import qf, solar, solar_reads
from tests.support.data import settle
from tests.support.races import at_once

JANUARY = Month(2024, 1)


@pytest.fixture(autouse=True)
def three_chunks(db, monkeypatch):
    monkeypatch.setattr(planning, "CHUNK_SIZE", 1)
    for name in "ABC":
        solar(name)
        solar_reads("2024-01-01", "2024-01-31", 100, name=name)


def start():
    return tasks.start_run(JANUARY, today=date(2024, 2, 10), origin="page")


def totals():
    return [sorted(map(str, model.objects.values_list("amount", flat=True))) for model in (PostedLine, Payment)]


ONCE = [["10.00"] * 3] * 2


def test_every_task_delivered_twice_posts_once():
    run = start()
    while jobs := list(Job.objects.filter(status="waiting", task__startswith="runs.")):
        for job in jobs:
            task = tasks.plan if job.task == "runs.plan" else tasks.settle_chunk
            task.work(**job.arguments)
            task.work(**job.arguments)
        Job.objects.filter(pk__in=[job.pk for job in jobs]).update(status="done")
    run.refresh_from_db()
    assert (run.status, Job.objects.filter(task="runs.settle_chunk").count(), totals()) == ("done", 3, ONCE)


@pytest.mark.django_db(transaction=True)
def test_workers_racing_on_one_run_post_once():
    run = start()
    assert {
        result.status for result in at_once(*[lambda: operations.complete_here(Run.objects.get(pk=run.pk))] * 6)
    } == {"done"}
    assert totals() == ONCE


@pytest.mark.django_db(transaction=True)
def test_commands_racing_on_one_month_post_once():
    def command():
        return call_command("settle", "2024-01", stdout=io.StringIO(), stderr=io.StringIO())

    assert at_once(*[command] * 4) == [None] * 4
    assert totals() == ONCE


def test_a_second_run_waits_for_the_first():
    start()
    with pytest.raises(operations.RunUnderWay):
        start()


def test_a_chunk_that_dies_while_posting_leaves_nothing_and_is_done_again(monkeypatch):
    run = start()
    first = operations.plan(run.pk)[0]
    with monkeypatch.context() as patch:
        patch.setattr(ledger, "_move_balances", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            chunks.settle_chunk(first)
    assert totals() == [[], []]
    run_due_jobs()
    assert totals() == ONCE


def test_a_missing_parameter_fails_the_run_and_the_month_must_be_finished_first(monkeypatch):
    qf(registration="self")
    version = Tariff.version
    with monkeypatch.context() as patch:
        patch.setattr(Tariff, "version", lambda self, name: version(self, name.replace("service_charge", "absent")))
        run = start()
        run_due_jobs()
    run.refresh_from_db()
    assert (run.status, run.error) == ("failed", "The tariff 'qf-tx' has no 'absent' in effect on 2024-01-01.")
    assert totals() == [ONCE[0], []]
    with pytest.raises(Refusal, match="Settle 2024-01 again first"):
        settle("2024-02")
    settle("2024-01")
    assert totals() == [["-215.00", *ONCE[0]], ONCE[1]]


def scheduled_on(*days):
    for day in days:
        for _ in range(2):
            schedule.enqueue_due(datetime.fromisoformat(f"{day}T18:00").replace(tzinfo=UTC))
            run_due_jobs()
    return [
        str(month) for month in Run.objects.filter(origin="schedule", status="done").values_list("month", flat=True)
    ]


def test_the_schedule_runs_the_next_month_once_from_its_day_even_if_that_day_was_missed():
    settle("2024-01")
    assert scheduled_on("2024-02-10", "2024-03-09") == []
    assert scheduled_on("2024-03-12", "2024-03-13") == ["2024-02"]


def test_the_schedule_never_makes_the_first_run_or_skips_a_month():
    assert scheduled_on("2024-02-10") == []
    settle("2024-01")
    assert scheduled_on("2024-04-10") == []


def test_the_schedule_can_be_turned_off():
    settle("2024-01")
    Utility.objects.create(id=1, settles_monthly=False)
    assert scheduled_on("2024-03-10") == []
