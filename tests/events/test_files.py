import csv
import io

import pytest

from portal.calendar import Month
from programs.events.queries import called
from settlement.runs.models import Change
from tests.support.data import export, load, refusal
from tests.support.home import at, enrollment, import_events

HEAD = "event,program,kind,start,end,notified_at,enrollments\n"
TIMES = "2024-07-16 15:00,2024-07-16 17:00,2024-07-16 13:00"
ANSWERS = "event,enrollment,response,at,start,kw,price\n"
JULY = Month(2024, 7).days


def in_july(*numbers):
    found = called([enrollment(n).pk for n in numbers], JULY)
    return [[c.number for c in found[enrollment(n).pk]] for n in numbers]


def as_file(rows):
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def test_an_event_that_names_nobody_is_for_its_own_program_only(households):
    load("events", f"{HEAD}A,savers-switch,control,{TIMES},\nB,savers-switch,control,{TIMES},S2 | B1")
    assert in_july("S1", "S2", "B1", "T1") == [["A"], ["A", "B"], ["B"], []]


def test_an_event_counts_on_the_accounts_own_day(households):
    load("enrollments", "enrollment,account,program,start,end\nT2,T2,smart-thermostat,2022-04-01,2024-07-30")
    import_events("smart-thermostat", "2024-06-30T23:00", "2024-07-31T23:00")
    assert in_july("T1", "T2") == [["2024-07-31T23:00"], []]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"A,savers-switch,control,{TIMES},T1", "T1 is in smart-thermostat"),
        (f"A,savers-switch,control,{TIMES},S1|S9", "no enrollment 'S9'"),
        ("A,savers-switch,control,2024-07-16 15:00,2024-07-16 15:00,2024-07-16 13:00,", "not after the start"),
        ("A,savers-switch,control,2024-07-16 15:00,2025-07-16 16:00,2024-07-16 13:00,", "more than 7 days"),
        ("A,savers-switch,control,2024-03-10 02:30,2024-03-10 05:00,2024-03-10 01:00,", "spring change"),
        (f"A,savers-switch,control,{TIMES},S1\nA,savers-switch,control,{TIMES},S2", "also on line 2"),
    ],
)
def test_a_senseless_event_is_refused(households, row, cause):
    assert cause in refusal("events", HEAD + row)


def test_a_replaced_event_marks_those_who_left_it_and_those_who_joined(households):
    load("events", f"{HEAD}A,smart-thermostat,control,{TIMES},T1")
    Change.objects.all().delete()
    record = load("events", f"{HEAD}A,smart-thermostat,control,{TIMES},T2")
    assert list(record.replacements.values_list("old", "new")) == [("T1", "T2")]
    assert {pk for change in Change.objects.all() for pk in change.keys} == {enrollment(n).pk for n in ("T1", "T2")}
    assert in_july("T1", "T2") == [[], ["A"]]


def test_a_family_that_watches_the_account_is_marked_by_another_familys_event(demanding):
    load("enrollments", "enrollment,account,program,start,air_conditioners\nS3,T1,savers-switch,2022-04-01,1")
    Change.objects.all().delete()
    import_events("smart-thermostat", "2024-07-16T15:00")
    assert Change.objects.get(until=None).keys == [enrollment("S3").pk]


def test_rows_with_one_time_are_one_answer_and_exports_read_back_unchanged(demanding):
    load("events", f"{HEAD}A,savers-switch,economic,{TIMES},S1|B1")
    load(
        "responses",
        f"""{ANSWERS}A,S1,buy-through,2024-07-16 14:15:00.000001,2024-07-16 16:00,600,
        A,S1,buy-through,2024-07-16 14:15:00.000001,2024-07-16 15:00,900,
        A,S1,interrupt,2024-07-16 14:15,,,
        A,B1,accepted-offer,2024-07-16 14:00,,1200,0.2225""",
    )
    [event] = called([enrollment("S1").pk], JULY)[enrollment("S1").pk]
    assert event.last_answer(at("2024-07-16 14:15")).response == "interrupt"
    assert [event.answers[-1].part_for(hour).kw for hour in event.clock_hours()] == [900, 600]
    for kind, count in (("events", 1), ("responses", 4), ("enrollments", 5)):
        assert load(kind, as_file(export(kind))).unchanged == count


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,S1,buy-through,2024-07-16 14:00,,,", "buy-through needs this"),
        ("A,S1,interrupt,2024-07-16 14:00,,5,", "interrupt has none"),
        ("A,S1,interrupt,2024-07-16 14:00,2024-07-16 15:00,,", "for the whole event"),
        ("A,S1,opt-out,2024-07-16 14:00,,,", "not opt-out"),
        ("A,T1,interrupt,2024-07-16 14:00,,,", "it is in smart-thermostat"),
        ("A,S1,accepted-offer,2024-07-16 14:00,,400,0.2", "small."),
        ("Z,S1,interrupt,2024-07-16 14:00,,,", "no event 'Z'"),
        ("A,S1,buy-through,2024-07-16 14:00,,5,\nA,S1,buy-through,2024-07-16 14:00,2024-07-16 15:00,5,", "either"),
        ("A,S1,interrupt,2024-07-16 14:00,,,\nA,S1,buy-through,2024-07-16 14:00,2024-07-16 15:00,5,", "both"),
    ],
)
def test_a_senseless_response_is_refused(demanding, rows, cause):
    load("events", f"{HEAD}A,savers-switch,economic,{TIMES},")
    assert cause in refusal("responses", ANSWERS + rows)


def test_the_time_of_notice_is_needed_only_where_rules_read_it(demanding):
    head, times = "event,program,kind,start,end\n", "2024-07-16 15:00,2024-07-16 17:00"
    assert load("events", f"{head}A,smart-thermostat,control,{times}").added == 1
    assert "column notified_at: savers-switch needs this" in refusal(
        "events", f"{head}B,savers-switch,economic,{times}"
    )
