from datetime import datetime

import pytest

from tests.support.api import Api
from tests.support.contracts import qf
from tests.support.home import enrollment
from tests.support.people import customer_of

NOON, ONE = "2024-07-10T12:00:00-05:00", "2024-07-10T13:00:00-05:00"


@pytest.fixture
def move_to(time_machine):
    return lambda clock: time_machine.move_to(datetime.fromisoformat(f"2024-07-09T{clock}-05:00"), tick=False)


@pytest.fixture
def api(db, move_to):
    move_to("10:00:00")
    qf(registration="self")
    return Api(customer_of("A-PLANT"))


def path():
    return f"enrollments/{enrollment('PLANT').pk}/schedule/"


def hours(*pairs, **more):
    return {"hours": [{"start": start, "mwh": mwh} for start, mwh in pairs], **more}


def test_a_schedule_sent_at_the_cut_off_is_day_ahead_and_then_frozen(api, move_to):
    body = hours((NOON, "1.123456789"))
    assert api.write(f"{path()}preview/", body)["days"][0]["market"] == "day-ahead"
    assert api.rows(path()) == []
    assert api.write(path(), body)["days"][0]["changed"] == 1
    move_to("10:00:01")
    assert api.write(path(), body)["days"][0]["unchanged"] == 1
    assert "has closed for 1 hour" in api.fails(409, path(), hours((NOON, 2), (ONE, 1), allow_real_time=True))
    [stored] = api.rows(path(), since=NOON, before=ONE)
    assert (stored["mwh"], stored["submitted_at"]) == ("1.123456789", "2024-07-09T09:00:00-06:00")
    assert api.rows(path(), since=ONE) == []


def test_a_late_one_is_taken_only_at_the_senders_word(api, move_to):
    move_to("10:00:01")
    assert "allow_real_time" in api.fails(409, path(), hours((NOON, 1)))
    assert api.write(path(), hours((NOON, 1), allow_real_time=True))["days"][0]["market"] == "real-time"


def test_a_doubtful_one_stores_nothing(api):
    assert "each hour once" in api.fails(400, path(), hours((NOON, 1), ("2024-07-10T17:00:00Z", 2)))
    assert "market's hours" in api.fails(400, path(), hours(("2024-07-10T12:30:00-05:00", 1)))
    assert "more than it can make" in api.fails(409, path(), hours((NOON, 1), (ONE, "2.001")))
    qf("OTHER")
    Api(customer_of("A-OTHER")).fails(404, path(), hours((NOON, 1)))
    assert api.rows(path()) == []
