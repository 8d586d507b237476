"""Processes killed in the middle of a transaction, or between its commit and the record that their job is done."""

import os
import signal

import pytest

from portal.calendar import Month
from tests.faults.rig import utility
from tests.faults.rig.site import CHUNKS, LINES, PAYMENTS, READS, Site

TAKEN_OVER = "interruptions > 0 AND status = 'done'"


def test_a_worker_killed_while_planning_posting_and_proposing(site, undisturbed):
    lines, payments = site.count(LINES), site.count(PAYMENTS)
    site.close_gate("before", CHUNKS)
    waiting, worker = site.start("settle", "2024-02", "--workers"), site.worker()
    for next_gate in (("before", LINES, lines + 1), ("after", PAYMENTS)):
        site.wait_at_gate()
        site.kill(worker)
        assert site.is_running()
        site.close_gate(*next_gate)
        worker = site.worker()
    site.wait_at_gate()
    site.kill(worker)
    assert site.count(PAYMENTS) > payments
    site.open_gate()
    site.worker()
    site.assert_recovers(undisturbed)
    assert "Held: E2, 2024-02" in site.ended(waiting)
    assert site.rows("SELECT sum(interruptions) FROM jobs_job")[0][0] >= 3


def test_a_killed_settle_command_is_finished_by_a_worker(site, undisturbed):
    site.close_gate("before", LINES, past=(lines := site.count(LINES)) + 1)
    command = site.start("settle", "2024-02")
    site.wait_at_gate()
    site.kill(command)
    assert lines < site.count(LINES) < len(undisturbed["lines"])
    site.open_gate()
    site.worker()
    site.assert_recovers(undisturbed)


def test_an_import_killed_halfway_stores_nothing_and_a_worker_takes_it_up_again(january, undisturbed, tmp_path):
    with Site(tmp_path, like=january) as site:
        (watched := tmp_path / "watched" / "reads").mkdir(parents=True)
        os.utime(file := utility.reads(watched, Month(2024, 2)), (site.now - 3600,) * 2)
        site.environment["RIDERBOOK_WATCHED_FOLDER"] = str(watched.parent)

        def stored():
            return site.count(READS), site.count(READS, "replaced_by_id IS NULL"), site.count("runs_change")

        before = stored()
        for start in (lambda: site.start("import_data", "reads", file), lambda: site.worker(schedule=True)):
            site.close_gate("before", READS)
            importer = start()
            site.wait_at_gate()
            site.kill(importer)
            assert stored() == before
        site.open_gate()
        site.worker()
        site.until("the import", lambda: site.count("imports_import", "watched AND status = 'imported'"))
        site.command("settle", "2024-02", "--workers")
        site.assert_recovers(undisturbed)
        assert site.count("imports_import", f"filename = '{file.name}'") == 1


def test_the_embedded_server_replaces_a_killed_worker_and_goes_on_after_being_killed_itself(site, undisturbed):
    site.environment.pop("REDIS_URL", None)
    start = ("start", "--empty", "--admin-email", "admin@test.example", "--port", 0)
    site.close_gate("before", LINES, past=site.count(LINES) + 1)
    server, waiting = site.start(*start), site.start("settle", "2024-02", "--workers")
    os.kill(first := site.wait_at_gate()[1], signal.SIGKILL)
    site.close_gate("before", PAYMENTS)
    second = site.wait_at_gate()[1]
    assert second != first
    os.kill(server.pid, signal.SIGSTOP)
    os.kill(second, signal.SIGKILL)
    site.kill(server)
    assert site.is_running()
    site.open_gate()
    site.start(*start)
    site.assert_recovers(undisturbed)
    site.ended(waiting)


@pytest.mark.postgres
def test_workers_share_a_run_and_one_that_freezes_past_its_lease_does_no_harm_when_it_wakes(site, undisturbed):
    site.close_gate("after", LINES)
    workers = [site.worker(concurrency=1) for _ in range(2)]
    site.start("settle", "2024-02", "--workers")
    site.until("both workers post", lambda: {group for group, _ in site.held()} == {w.pid for w in workers})
    os.killpg(workers[0].pid, signal.SIGSTOP)
    site.open_gate()
    site.wait_for_rest()
    assert site.count("jobs_job", f"task = 'runs.settle_chunk' AND {TAKEN_OVER}")
    os.killpg(workers[0].pid, signal.SIGCONT)
    # Asked to stop, it first finishes the job that it still thinks is its own.
    workers[0].terminate()
    site.ended(workers[0])
    site.assert_recovers(undisturbed)


@pytest.mark.postgres
def test_one_process_of_a_worker_killed_as_for_lack_of_memory(site, undisturbed):
    site.close_gate("before", LINES, past=site.count(LINES) + 1)
    worker = site.worker(concurrency=1)
    site.start("settle", "2024-02", "--workers")
    os.kill(child := site.wait_at_gate()[1], signal.SIGKILL)
    assert child != worker.pid
    site.open_gate()
    site.assert_recovers(undisturbed)
    assert site.count("jobs_job", TAKEN_OVER)
