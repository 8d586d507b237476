import os
from datetime import UTC, datetime, timedelta

import pytest

from portal.accounts.models import Account
from portal.imports import limits, watching
from portal.imports.models import Import
from portal.jobs import schedule
from portal.jobs.models import Job
from tests.support.data import load
from tests.support.feeds import channel, feed, intervals, point
from tests.support.people import signed_in

ACCOUNTS = "account,name,class,state\n1,First,residential,NM"


@pytest.fixture
def drop(db, settings, tmp_path):
    settings.WATCHED_FOLDER = str(tmp_path / "in")

    def write(name, text, minutes_ago=5):
        (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        os.utime(path, (then := path.stat().st_mtime - 60 * minutes_ago, then))

    return write


def look():
    watching.look.work()
    return list(Import.objects.filter(watched=True).order_by("id").values_list("filename", "status"))


def test_files_are_imported_in_the_order_of_their_kinds_and_once_each(drop):
    drop("intervals/M1/feed.xml", feed(point("A", channel(1000))))
    drop("meters/m.csv", "meter,account\nM1,1")
    drop("accounts/a.csv", ACCOUNTS)
    taken = [("a.csv", "imported"), ("m.csv", "imported"), ("feed.xml", "imported")]
    assert look() == taken
    assert intervals("M1") == ["07-01 00:00-06 60 1/"]
    load("accounts", ACCOUNTS.replace("First", "Corrected"))
    drop("accounts/a.csv", ACCOUNTS, 4)
    drop("accounts/copy.csv", ACCOUNTS)
    assert (look(), Account.objects.get().name) == (taken, "Corrected")
    drop("accounts/a.csv", ACCOUNTS.replace("First", "Newer"))
    assert (len(look()), Account.objects.get().name) == (4, "Newer")


def test_a_file_that_may_still_be_arriving_or_lies_elsewhere_is_left(drop, tmp_path):
    drop("accounts/new.csv", ACCOUNTS, 0)
    drop("accounts/a.csv.part", ACCOUNTS)
    drop("elsewhere.csv", ACCOUNTS)
    (tmp_path / "in/accounts/link.csv").symlink_to(tmp_path / "in/elsewhere.csv")
    assert look() == []


def test_what_cannot_be_imported_is_tried_once_and_reaches_the_work_queue(drop, staff, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    drop("accounts/bad.csv", ACCOUNTS.replace("NM", "AZ"))
    drop("accounts/big.csv", ACCOUNTS * 5)
    drop("intervals/vague.csv", "Stamp,Output\n2024-07-01 07:00,4")
    assert look() == look() == [("bad.csv", "refused"), ("vague.csv", "unclear")]
    page = signed_in(staff).get("/", follow=True).text
    assert [
        text for text in ("Correct bad.csv", "Say how to read 1 file", "big.csv: The file is") if text not in page
    ] == []


def test_the_folder_is_looked_at_every_five_minutes_and_only_if_there_is_one(drop, settings):
    for minutes in (0, 1, 5, 10):
        schedule.enqueue_due(datetime(2024, 7, 1, 7, tzinfo=UTC) + timedelta(minutes=minutes))
        settings.WATCHED_FOLDER = settings.WATCHED_FOLDER if minutes < 5 else ""
    assert Job.objects.filter(task="imports.look").count() == 2
