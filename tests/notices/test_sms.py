import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from portal.errors import Refusal
from portal.jobs.running import run_due_jobs
from portal.notices import operations
from portal.notices.models import Notice
from portal.notices.sms import phone_number
from tests.support.people import person, signed_in

NUMBER = "+15755550100"


@pytest.fixture
def gateway(db, settings):
    """A local gateway that gives the statuses in `answers`, and then 202."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append((self.headers, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            self.send_response(server.answers.pop(0) if server.answers else 202)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.received, server.answers = [], []
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    settings.SMS_GATEWAY_URL, settings.SMS_GATEWAY_TOKEN = f"http://127.0.0.1:{server.server_port}/send", "test-token"
    yield server
    server.shutdown()
    server.server_close()


def send(count=1, **fields):
    drafts = [operations.draft_text(NUMBER, f"Text {n}", "/e/1/x/") for n in range(count)]
    for draft in drafts:
        vars(draft).update(fields)
    operations.send(drafts)
    run_due_jobs()


def later():
    with time_machine.travel(timezone.now() + timedelta(minutes=5)):
        run_due_jobs()


def statuses():
    return list(Notice.objects.order_by("id").values_list("status", flat=True))


def test_with_no_gateway_a_text_is_kept(db):
    send()
    assert statuses() == ["kept"]


def test_a_text_is_sent_and_its_delivery_report_is_final(gateway, settings):
    send()
    [(headers, message)] = gateway.received
    assert headers["Authorization"] == "Bearer test-token"
    assert (message["to"], message["text"]) == (NUMBER, f"Text 0 {settings.BASE_URL}/e/1/x/")
    report, client = message["status_url"].removeprefix(settings.BASE_URL), Client(enforce_csrf_checks=True)
    assert client.post(report[:-3] + "/", {"status": "failed"}).status_code == 404
    assert client.post(report, "[]", "application/json").status_code == 400
    assert statuses() == ["sent"]
    client.post(report, {"status": "delivered"}, "application/json")
    client.post(report, {"status": "failed"})
    assert statuses() == ["delivered"]


def test_only_what_the_gateway_could_not_take_is_tried_again(gateway):
    gateway.answers += [503, 422, 202]
    send(3)
    assert statuses() == ["waiting", "failed", "sent"]
    later()
    assert statuses() == ["sent", "failed", "sent"]
    keys = [headers["Idempotency-Key"] for headers, _ in gateway.received]
    assert keys[3:] == keys[:1]


def test_a_gateway_that_is_down_is_not_tried_for_every_text(gateway):
    gateway.answers += [503] * 10
    send(10)
    assert len(gateway.received) == 3


def test_a_text_that_is_out_of_date_is_not_sent_unless_staff_ask(gateway, staff):
    gateway.answers.append(503)
    send(expires_at=timezone.now() + timedelta(minutes=1))
    later()
    assert (statuses(), len(gateway.received)) == (["failed"], 1)
    operations.send_again(Notice.objects.get(), by=staff)
    run_due_jobs()
    assert statuses() == ["sent"]


@pytest.mark.parametrize("typed", ["(575) 555-0100", "1 575.555.0100", "+1 575 555 0100"])
def test_a_number_is_read_as_people_type_it(typed):
    assert phone_number(typed) == NUMBER


@pytest.mark.parametrize("typed", ["555-0100", "575 555 0100 x2", "075 555 0100"])
def test_what_is_no_number_is_refused(typed):
    with pytest.raises(Refusal, match="area code"):
        phone_number(typed)


def test_a_customer_asks_for_texts_and_stops_them(db):
    client = signed_in(person("customer"))
    assert "We text 575-555-0100" in client.post("/messages/texts/", {"number": "575 555 0100"}, follow=True).text
    assert Notice.objects.get(channel="sms").address == NUMBER
    assert "Add a number" in client.post("/messages/texts/", {"number": ""}, follow=True).text
