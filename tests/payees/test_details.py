import pytest

from portal.audit.models import AuditEvent
from portal.encryption import seal, unseal
from portal.errors import Refusal
from portal.notices.models import Notice
from settlement.payees import rules
from settlement.payees.models import PaymentDetails, TaxDetails
from tests.support.payments import ROUTING, payee
from tests.support.people import PASSWORD, customer_of, signed_in

BANK = {
    "method": "ach",
    "holder": "Test Holder",
    "kind": "personal-savings",
    "routing": ROUTING,
    "number": "5550-0012 34",
    "again": "5550001234",
    "password": PASSWORD,
}


@pytest.fixture
def url(db):
    return f"/getting-paid/{payee().pk}/"


@pytest.mark.parametrize("number", ["123456781", "12345678", "000000000", "993456784", "１２３４５６７８０"])
def test_bad_routing_numbers(number):
    assert not rules.is_routing_number(number)


def test_a_change_is_masked_and_tells_the_holder_and_the_address_on_file(url):
    client = signed_in(user := customer_of("A1"))
    for _ in range(2):
        page = client.post(f"{url}bank/", BANK, follow=True)
    assert unseal(PaymentDetails.objects.get().sealed_number) == "5550001234"
    told = Notice.objects.filter(subject="How you are paid has changed")
    assert {notice.address for notice in told} == {user.email, "a1@test.example"}
    shown = [page.text, told[0].body, str(AuditEvent.objects.latest("id").details)]
    assert all("••••1234" in text and "555000" not in text for text in shown)
    client.post(f"{url}check/", {"password": PASSWORD})
    assert PaymentDetails.objects.latest("id").method == "check"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"password": "wrong"}, "not your password"),
        ({"routing": "123456781"}, "not a valid routing number"),
        ({"again": "5550001235"}, "differ"),
        ({"number": "1" * 18}, "4 to 17"),
    ],
)
def test_bad_input_saves_nothing(url, change, message):
    assert message in signed_in(customer_of("A1")).post(f"{url}bank/", BANK | change).text
    assert not PaymentDetails.objects.exists()


def test_guessing_the_password_is_limited(url):
    client = signed_in(customer_of("A1"))
    for _ in range(10):
        client.post(f"{url}bank/", BANK | {"password": "wrong"})
    assert "too many attempts" in client.post(f"{url}bank/", BANK).text


def test_only_the_holder_and_staff_with_a_reason_can_change_them(url, staff, auditor):
    payee("A2")
    stranger = signed_in(customer_of("A2"))
    assert {stranger.get(url + page).status_code for page in ("", "bank/", "check/", "tax/")} == {404}
    assert stranger.post(f"{url}bank/", BANK).status_code == 404
    assert signed_in(auditor).post(f"{url}bank/", BANK).status_code == 403
    assert "required" in signed_in(staff).post(f"{url}bank/", BANK).context["form"].errors["reason"][0]
    assert signed_in(staff).post(f"{url}bank/", BANK | {"reason": "By letter."}).status_code == 302


def test_a_taxpayer_number_is_sealed_and_masked(url):
    form = {"legal_name": "Test Holder", "kind": "ssn", "number": "000-12-3456", "password": PASSWORD}
    page = signed_in(customer_of("A1")).post(f"{url}tax/", form, follow=True)
    assert "SSN ••••3456" in page.text
    assert unseal(TaxDetails.objects.get().sealed_number) == "000123456"


def test_the_key_lives_in_the_data_folder_and_outlasts_the_secret_key(settings):
    sealed, kept = seal("5550001234"), (settings.DATA_DIR / "encryption-key").read_text()
    settings.SECRET_KEY, settings.ENCRYPTION_KEYS = "rotated", ["a newer key", kept]
    assert unseal(sealed) == "5550001234"
    settings.ENCRYPTION_KEYS = ["a newer key"]
    with pytest.raises(Refusal, match="Restore the file encryption-key"):
        unseal(sealed)
