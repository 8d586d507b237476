from datetime import date, timedelta

import pytest
from django.utils import timezone

from portal.audit.models import AuditEvent
from portal.calendar import Month
from portal.errors import Refusal
from portal.jobs import operations, queries, queue
from portal.jobs.models import Job, Pulse
from portal.jobs.running import run_due_jobs
from portal.ui import work
from settlement.runs import operations as runs
from settlement.runs.tasks import start_run
from tests.support.people import signed_in

troubles = []


@queue.task("test.fetch", title="Fetch the test figures")
def fetch():
    if troubles:
        raise troubles.pop()


def tried(trouble):
    troubles[:] = [trouble]
    fetch.enqueue()
    run_due_jobs()
    return Job.objects.get()


def to_do(user):
    return [item.title for item in work.items_for(user, timezone.localdate())]


@pytest.mark.browser
def test_an_admin_finds_a_failed_job_and_tries_it_again(visit, admin):
    Job.objects.create(
        task="test.fetch", status="failed", attempts=3, error="No <b>figures</b> yet.", finished_at=timezone.now()
    )
    visitor = visit(admin)
    visitor.follow("1 job failed")
    visitor.sees("No <b>figures</b> yet.")
    visitor.inspect("jobs")
    visitor.follow("Fetch the test figures")
    visitor.inspect("job-failed")
    visitor.press("Try again")
    visitor.sees("Done", "Tried the job again")
    assert (Job.objects.get().attempts, to_do(admin)) == (4, [])


def test_a_retry_gives_every_attempt_back_and_a_second_press_does_nothing(staff):
    job = tried(Refusal("Not yet."))
    operations.retry(job, by=staff)
    with pytest.raises(Refusal, match="is waiting, and there is nothing in it to try again"):
        operations.retry(job, by=staff)
    assert list(Job.objects.values_list("status", "attempts", "failures")) == [("waiting", 1, 0)]
    assert list(AuditEvent.objects.filter(actor=staff).values_list("reason", flat=True)) == ["Not yet."]


def test_a_job_that_waits_to_be_tried_again_can_be_hurried_but_not_by_an_auditor(staff, auditor):
    url = tried(OSError()).get_absolute_url()
    Job.objects.update(due_at=timezone.now() + timedelta(hours=1))
    assert "Try now" not in signed_in(auditor).get(url).text
    assert signed_in(auditor).post(url).status_code == 403
    assert "Try now" in signed_in(staff).get(url).text
    signed_in(staff).post(url)
    run_due_jobs()
    assert Job.objects.get().status == "done"


def test_a_job_whose_run_failed_points_to_the_run(admin, monkeypatch):
    def refuse(run_id):
        raise Refusal("No tariff.")

    monkeypatch.setattr(runs, "plan", refuse)
    run = start_run(Month(2024, 1), today=date(2024, 2, 10), origin="page")
    run_due_jobs()
    page = signed_in(admin).post(Job.objects.get().get_absolute_url(), follow=True).text
    assert f'{run.get_absolute_url()}">{run}</a> was closed with this error' in page
    assert (Job.objects.get().status, to_do(admin)) == ("failed", [f"{run} failed"])


def test_work_is_stalled_only_if_it_has_waited_while_no_worker_was_busy(admin):
    now = timezone.now()
    fetch.enqueue(due_at=now - timedelta(minutes=4))
    assert not queries.state(now).is_stalled
    fetch.enqueue(due_at=now - timedelta(minutes=6))
    assert to_do(admin) == ["No worker is taking jobs"]
    assert "No worker is taking jobs" in signed_in(admin).get("/office/jobs/").text
    Job.objects.create(task="test.fetch", status="running", due_at=now + timedelta(hours=1))
    assert to_do(admin) == []
    Pulse.objects.create(pk=1, at=now - timedelta(minutes=6))
    assert "The schedule has stopped" in signed_in(admin).get("/office/jobs/").text


def test_a_daily_job_knows_its_day():
    assert (Job(arguments={"day": "2026-12-18"}).day, Job().day) == (date(2026, 12, 18), None)
