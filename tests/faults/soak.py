"""Settle month after month while killing things at random, then compare the books with an undisturbed copy's."""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.faults.rig import CHUNK_SIZE
from tests.faults.rig.site import CHUNKS, LINES, PAYMENTS, Site
from tests.faults.rig.utility import FIRST

# Far enough on that every month is over, and that the schedule starts none of them.
DAY = "2030-06-05"
MOST_MONTHS = 60
MOST_KILLS_IN_A_RUN = 8


class Soak:
    def __init__(self, site, seed, say):
        self.site, self.chance, self.say, self.kills = site, random.Random(seed), say, Counter()
        self.direct = dict(site.environment)
        self.victims = {"worker": self.kill_worker}
        if site.url:
            self.link = site.database_link()
            self.victims |= {"process": self.kill_process, "Redis": self.kill_redis, "connections": self.cut_database}
        # Two, where a broker can share work between them.
        self.workers = [site.worker() for _ in range(2 if site.redis else 1)]

    def kill_worker(self, group, _):
        place = [worker.pid for worker in self.workers].index(group)
        self.site.kill(self.workers[place])
        self.workers[place] = self.site.worker()

    def kill_process(self, _, process):
        os.kill(process, signal.SIGKILL)

    def kill_redis(self, *_):
        self.site.redis.kill()
        self.site.redis.start()

    def cut_database(self, *_):
        self.link.cut()
        self.link.mend()

    def aim(self, stage):
        """If the run is already past this stage, it ends without another kill."""
        # One that found the database gone as it started has exited, and a service manager would start it again.
        for place, worker in enumerate(self.workers):
            if worker.poll() is not None:
                assert "The database could not be used" in worker.said(), worker.said()
                self.workers[place] = self.site.worker()
        when = self.chance.choice(["before", "after"])
        table = {"plan": CHUNKS, "post": LINES, "propose": PAYMENTS}[stage]
        further = self.chance.randrange(CHUNK_SIZE) if stage == "post" else 0
        self.site.close_gate(when, table, past=self.site.count(table) + further)

    def settle(self, month, kills):
        site, runs = self.site, self.site.count("runs_run", "status = 'done'")
        stages = self.chance.choices(["plan", "post", "propose"], [1, 6, 1], k=kills)
        stages.sort(key=["plan", "post", "propose"].index)
        site.load(f"import:{month}")
        self.aim(stages[0])
        waiting = site.start("settle", month, "--workers", environment=self.direct)
        for stage, following in zip(stages, [*stages[1:], None], strict=True):
            victim, adrift = (
                self.chance.choice(sorted(self.victims)),
                self.chance.choice([0, 0, self.chance.random() / 20]),
            )
            site.until("the gate", lambda: site.held() or site.count("runs_run", "status = 'done'") > runs)
            if not (held := site.held()):
                break
            moment = f"{'just after' if adrift else 'at'} the gate {site.gate['when']} a commit to {stage}"
            if adrift:
                site.open_gate()
                time.sleep(adrift)
            self.victims[victim](*min(held))
            self.kills[victim] += 1
            self.say(f"{self.kills.total():>4}  {month}  {victim}, {moment}")
            if following:
                self.aim(following)
        site.open_gate()
        site.ended(waiting)
        site.wait_for_rest()


def soak(january, folder, kills, seed, say=lambda _: None):
    """Returns the kills by victim, and the books, which are the undisturbed copy's."""
    with Site(folder / "calm", like=january, day=DAY) as calm, Site(folder / "rough", like=january, day=DAY) as rough:
        storm, months = Soak(rough, seed, say), []
        while left := kills - storm.kills.total():
            assert len(months) < MOST_MONTHS, "The runs keep ending before a kill can land."
            months.append(FIRST + len(months) + 1)
            storm.settle(months[-1], min(left, MOST_KILLS_IN_A_RUN))
        calm.load(*months)
        rough.assert_recovers(books := calm.books())
        return storm.kills, books


def main():
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="default: 100")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    options = parser.parse_args()
    if options.kills < 1:
        parser.error("--kills must be at least 1")

    def say(text):
        sys.stdout.write(f"{text}\n")
        sys.stdout.flush()

    say(f"Logs are in {(folder := Path(tempfile.mkdtemp(prefix='riderbook-soak-')))}")
    with Site(folder / "january", day="2024-03-01") as january:
        january.load("set-up", FIRST)
        kills, books = soak(january, folder, options.kills, options.seed, say)
    say(f"Kills: {', '.join(f'{count} {victim}' for victim, count in kills.most_common())}.")
    say(f"Equal to the undisturbed copy: {', '.join(f'{len(rows):,} {name}' for name, rows in books.items())}.")
    say("verify_ledger passes.")


if __name__ == "__main__":
    main()
