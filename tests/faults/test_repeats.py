"""Work that is asked for twice, or not when it should be."""

from collections import Counter

from tests.support.server import free_port


def test_every_task_delivered_twice_and_done_twice(site, undisturbed):
    port, old = free_port(), {pk for (pk,) in site.rows("SELECT id FROM jobs_job")}
    site.environment |= {"FAULT_TWICE": "1", "EMAIL_URL": f"smtp://127.0.0.1:{port}"}
    site.let_no_lease_end()
    site.mail_server(port)
    site.worker(schedule=True)
    site.command("settle", "2024-02", "--workers")
    site.until("the schedule fire", lambda: site.count("jobs_pulse"))
    site.assert_recovers(undisturbed)
    jobs = {pk: task for pk, task in site.rows("SELECT id, task FROM jobs_job") if pk not in old}
    site.until("each second message", lambda: all(Counter(site.noted("delivered"))[str(pk)] >= 2 for pk in jobs))
    assert {"runs.plan", "runs.settle_chunk", "runs.monthly", "notices.deliver"} <= set(jobs.values())
    assert set(jobs.values()) <= set(site.noted("repeated"))
    assert len(site.noted("mail")) == len(set(site.noted("mail"))) == site.count("notices_notice", "status = 'sent'")
    assert site.books() == undisturbed


def test_the_schedule_not_fired_on_settlement_day_and_then_fired_by_two_at_once(site, undisturbed):
    site.set_day("2024-03-13")
    assert not site.count("jobs_job", "task = 'runs.monthly'")
    schedulers = [site.worker(schedule=True) for _ in range(2)]
    site.until("the monthly run", lambda: site.count("runs_run", "origin = 'schedule'"))
    site.until("both fire", lambda: all(site.noted("fired").count(str(scheduler.pid)) > 1 for scheduler in schedulers))
    site.assert_recovers(undisturbed)
    assert site.count("jobs_job", "task = 'runs.monthly'") == 1
