from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from portal.celery import app
from portal.errors import Refusal
from portal.jobs import queue
from portal.jobs.models import Job
from portal.jobs.running import run_due_jobs, run_job

pytestmark = pytest.mark.django_db
calls = []


@queue.task("test.work", attempts=2, gave_up=lambda error, **_: calls.append(error))
def work(fault=""):
    calls.append("ran")
    if fault:
        raise {"bug": KeyError("a stored secret"), "refusal": Refusal("Not allowed.")}[fault]


@pytest.fixture(autouse=True)
def forget_calls():
    calls.clear()


def test_a_job_woken_twice_or_queued_twice_under_one_key_runs_once():
    work.enqueue(key="once")
    work.enqueue(key="once")
    for _ in range(2):
        run_job(Job.objects.get().pk)
    assert calls == ["ran"]


def test_a_job_goes_with_the_transaction_that_queued_it():
    with transaction.atomic():
        work.enqueue()
        transaction.set_rollback(True)
    run_due_jobs()
    assert calls == []


def test_an_error_is_tried_again_later_and_then_given_up_without_quoting_it(time_machine):
    work.enqueue(fault="bug")
    run_due_jobs()
    assert calls == ["ran"]
    time_machine.move_to(timezone.now() + timedelta(seconds=5))
    run_due_jobs()
    assert calls == ["ran", "ran", "An unexpected error (KeyError); the log has the details."]
    assert Job.objects.get().status == "failed"


def test_a_refusal_is_final():
    work.enqueue(fault="refusal")
    run_due_jobs()
    assert calls == ["ran", "Not allowed."]


def test_a_dead_workers_job_is_taken_over_once_its_lease_ends(time_machine):
    work.enqueue()
    Job.objects.update(status="running", due_at=timezone.now() + timedelta(seconds=60))
    run_due_jobs()
    assert calls == []
    time_machine.move_to(timezone.now() + timedelta(seconds=61))
    run_due_jobs()
    assert calls == ["ran"]


def test_the_sweep_sends_a_lost_message_again(monkeypatch):
    monkeypatch.setattr(app, "send_task", lambda name, **_: calls.append(name))
    work.enqueue()
    for seconds, sent in ((0, 1), (10, 1), (90, 2)):
        queue.sweep(timezone.now() + timedelta(seconds=seconds))
        assert calls == ["test.work"] * sent
