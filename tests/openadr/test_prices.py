"""Plants, whose events are called and answered through the REST API and followed over OpenADR."""

from datetime import timedelta
from decimal import Decimal

import pytest

from programs.events.models import Event, Response
from tests.support.api import Api
from tests.support.home import enrollment
from tests.support.loads import seller
from tests.support.people import customer_of
from tests.support.plants import at, plant

HOURS = [f"2024-07-09T{hour}:00:00-06:00" for hour in range(13, 18)]
ESTIMATES = [{"start": hour, "price": f"0.1{n}0001"} for n, hour in enumerate(HOURS)]
CALL = {"kind": "economic", "start": HOURS[0], "hours": 4, "estimates": ESTIMATES[:4]}


@pytest.fixture(autouse=True)
def morning(vtn, time_machine):
    time_machine.move_to(at("2024-07-09 09:00"))


def payloads(client, kind):
    [event] = client.events()
    return [next((p.values[0] for p in each.payloads if p.type == kind), None) for each in event.intervals]


def test_a_plant_sees_its_own_prices_and_limits_as_its_answers_change_them(ven, staff, time_machine):
    mill, _ = plant(), plant("MINE")
    office, own = Api(staff), Api(user := customer_of("A-MILL"))
    pk, client = office.write("interruptions/", CALL)["id"], ven(user, "interruptible")
    assert [event.targets for event in client.events()] == [["MILL"]]
    assert [event.targets for event in ven(staff, "interruptible").events()] == [["MILL"], ["MINE"]]
    assert payloads(client, "PRICE") == [Decimal(f"0.1{n}3001") for n in range(4)]
    assert '"values": [0.103001]' in client.get_events().text
    assert (payloads(client, "SIMPLE"), payloads(client, "IMPORT_CAPACITY_LIMIT")) == ([2] * 4, [400] * 4)

    answer = f"events/{pk}/enrollments/{mill.pk}/responses/"
    hours = [{"start": HOURS[0], "kw": "250"}, *({"start": hour} for hour in HOURS[1:4])]
    assert "more than 0 kW" in own.fails(400, answer, {"response": "buy-through", "hours": [{**hours[0], "kw": 0}]})
    own.write(answer, {"response": "buy-through", "hours": hours})
    assert payloads(client, "SIMPLE") == [1, 0, 0, 0]
    assert payloads(client, "IMPORT_CAPACITY_LIMIT") == [650, None, None, None]

    time_machine.shift(timedelta(minutes=1))
    office.write(f"interruptions/{pk}/estimates/", {"estimates": [{"start": HOURS[1], "price": "0.5"}]})
    longer = {"end": "2024-07-09T18:00:00-06:00", "reason": "Still dear"}
    assert "endpoint of its own" in office.fails(409, f"events/{pk}/extend/", longer)
    assert "estimated price" in office.fails(409, f"interruptions/{pk}/extend/", longer)
    office.write(f"interruptions/{pk}/extend/", {**longer, "estimates": ESTIMATES[4:]})
    assert list(map(str, payloads(client, "PRICE"))) == ["0.103001", "0.503", "0.123001", "0.133001", "0.143001"]


def test_an_economic_interruption_is_never_called_without_its_prices(staff):
    plant()
    api = Api(staff)
    assert "estimated price" in api.fails(409, "interruptions/", {**CALL, "estimates": ESTIMATES[:3]})
    assert "only hours that this affects" in api.fails(400, "interruptions/", {**CALL, "estimates": ESTIMATES})
    plain = {"programs": ["ico"], "kind": "economic", "start": HOURS[0], "hours": 4}
    assert "endpoint of its own" in api.fails(409, "events/", plain)
    assert not Event.objects.exists()


def test_a_capacity_interruption_is_an_emergency_with_no_price(ven, staff):
    plant()
    Api(staff).write("interruptions/", {"kind": "capacity", "start": HOURS[0], "hours": 4})
    client = ven(staff, "interruptible")
    assert (payloads(client, "SIMPLE"), payloads(client, "PRICE"), client.events()[0].priority) == ([3], [None], 0)


def test_a_seller_sheds_only_once_the_other_side_accepts(ven, staff):
    seller()
    office, own = Api(staff), Api(user := customer_of("A-MINE"))
    period = office.write("load-reduction-periods/", {"start": HOURS[0], "hours": 2, "needed": "5", "price": "0.2"})
    client, path = ven(user, "load-reduction"), f"events/{period['id']}/enrollments/{enrollment('MINE').pk}/"
    assert (payloads(client, "SIMPLE"), payloads(client, "PRICE")) == ([0], [Decimal("0.2")])

    assert "takes no response" in own.fails(400, f"{path}responses/", {"response": "accepted-offer"})
    offer = f"offers/{own.write(f'{path}offers/', {'kw': 1000, 'price': '0.9'})['id']}/"
    assert "only the other can answer" in own.fails(409, f"{offer}accept/", {"round": 1})
    office.write(f"{offer}counter/", {"round": 1, "kw": 1000, "price": "0.25"})
    assert "has changed" in own.fails(409, f"{offer}accept/", {"round": 1})
    assert not Response.objects.exists()
    assert own.write(f"{offer}accept/", {"round": 2})["status"] == "accepted"
    assert (payloads(client, "PRICE"), payloads(client, "DISPATCH_SETPOINT_RELATIVE")) == ([Decimal("0.25")], [1000])
