import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from portal.imports.models import Import, Mapping
from portal.jobs.running import run_due_jobs
from tests.support.contracts import premises
from tests.support.data import load, refusal
from tests.support.feeds import channel, feed, intervals, point
from tests.support.people import signed_in

VAGUE = "Stamp,Output\n2024-07-01 07:00,4\n2024-07-01 07:15,8\n"
READ = ["07-01 00:45-06 15 /1", "07-01 01:00-06 15 /2"]
NONE = {f"{role}_column": "-" for role in ("date", "start", "minutes", "delivered", "value", "direction", "meter")}
ANSWERS = {**NONE, "end_column": "Stamp", "received_column": "Output", "unit": "kw", "clock": "utc", "meter": "S-M"}


@pytest.fixture
def office(staff):
    premises("M")
    return signed_in(staff)


def post(client, url, data=None):
    response = client.post(url, data)
    run_due_jobs()
    return response.url


def upload(client, *texts, **options):
    files = [SimpleUploadedFile(f"{n}.csv", text.encode()) for n, text in enumerate(texts)]
    batch = post(client, "/office/files/import/intervals/", {"uploads": files, **options})
    return batch, f"/office/files/{Import.objects.get(batch=batch.split('/')[-2], filename='0.csv').pk}/mapping/"


def test_an_unclear_upload_waits_for_its_mapping_which_is_then_remembered_until_forgotten(office):
    batch, mapping = upload(office, VAGUE, VAGUE.replace("07-01", "07-02"), meter="S-M")
    post(office, batch)
    assert "Say how to read 2 files" in office.get("/", follow=True).text
    assert "2024-07-01 07:15" in office.get(mapping).text
    post(office, mapping, {**ANSWERS, "remember": "on"})
    assert "Jul 1, 2024, 00:45 MDT" in office.get(batch).text
    assert (intervals(), Mapping.objects.count()) == ([], 0)
    post(office, batch)
    assert (intervals()[:2], len(intervals())) == (READ, 4)
    assert office.post(mapping, ANSWERS).url == batch

    assert "remembered" in load("intervals", VAGUE.upper(), meter="P-M").notes[0]
    assert intervals("P-M") == READ
    assert "Which meter" in refusal("intervals", VAGUE)
    assert "Clock: <b>UTC" in office.get("/office/files/mappings/").text
    previewed, _ = upload(office, VAGUE.replace("07-01", "07-03"), meter="P-M")
    post(office, "/office/files/mappings/", {"forget": Mapping.objects.get().pk})
    assert "Which column" in refusal("intervals", VAGUE, meter="P-M")
    post(office, previewed)
    assert intervals("P-M")[2] == "07-03 00:45-06 15 /1"


def test_a_mapping_is_kept_only_when_asked(office):
    batch, mapping = upload(office, VAGUE)
    post(office, mapping, ANSWERS)
    post(office, batch)
    assert (intervals(), Mapping.objects.count()) == (READ, 0)


def test_the_page_asks_for_the_meter_of_each_usage_point(office, auditor):
    batch, mapping = upload(office, feed(point("A", channel(1000)), point("B", channel(2000))))
    assert "Meter for usage point B" in office.get(mapping).text
    assert signed_in(auditor).post(mapping, {"point_1": "S-M"}).status_code == 403
    post(office, mapping, {"point_1": "P-M"})
    post(office, batch)
    assert (intervals(), intervals("P-M")) == ([], ["07-01 00:00-06 60 2/"])


def test_the_command_takes_the_same_as_options(office, tmp_path):
    (path := tmp_path / "a.csv").write_text(VAGUE)
    command = ["import_data", "intervals", str(path), "--meter", "S-M"]
    with pytest.raises(CommandError):
        call_command(*command, stderr=(said := io.StringIO()))
    assert "--end-column" in said.getvalue()
    call_command(*command, "--end-column", "stamp", "--received-column", "Output", "--unit", "kW", "--clock", "UTC")
    assert intervals() == READ
