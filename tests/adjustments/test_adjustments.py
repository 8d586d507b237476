import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.errors import Refusal
from settlement.adjustments import operations
from settlement.adjustments.models import Adjustment
from tests.support.data import proposed, settle
from tests.support.payments import TODAY, balance, payee
from tests.support.people import customer_of, person, signed_in

pytestmark = pytest.mark.django_db
FORM = {
    "token": "a" * 32,
    "payee": "A1",
    "program": "solar-small",
    "direction": "credit",
    "amount": "$1,200.50",
    "route": "pay",
    "service_month": "2024-03",
    "explanation": "A refund of your {meter} test fee.",
    "reason": "The meter was at fault.",
}


def enter(user, **changes):
    return signed_in(user).post("/office/payments/adjustments/new/", FORM | changes)


def test_it_is_posted_only_by_a_second_person_and_no_run_undoes_it(admin):
    account, second = payee(), person("admin", "second")
    enter(admin, attachment=SimpleUploadedFile("test.pdf", b"%PDF-1.4 report"))
    enter(admin)
    adjustment = Adjustment.objects.get()
    with pytest.raises(Refusal, match="other than the person who entered it"):
        operations.approve(adjustment, today=TODAY, by=admin)
    assert balance(account) == "0.00"
    for _ in range(2):
        page = signed_in(second).post(f"{adjustment.get_absolute_url()}approve/", follow=True)
    assert "A refund of your {meter} test fee." in page.text
    assert [proposed(settle(month)) for month in ("2024-03", "2024-04")] == [{"A1": "1200.50"}, {}]
    attachment = f"{adjustment.get_absolute_url()}attachment/"
    assert signed_in(second).get(attachment).getvalue() == b"%PDF-1.4 report"
    assert signed_in(customer_of("A1")).get(attachment).status_code == 403


def test_a_rejected_one_is_never_posted(staff, admin):
    account = payee()
    enter(staff, direction="charge")
    adjustment = Adjustment.objects.get()
    assert str(adjustment.amount) == "-1200.50"
    operations.reject(adjustment, reason="Wrong account.", by=admin)
    with pytest.raises(Refusal, match="already rejected"):
        operations.approve(adjustment, today=TODAY, by=admin)
    assert (balance(account), staff.notices.get().body) == ("0.00", "Wrong account.")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"payee": "nobody"}, "No account has this number"),
        ({"enrollment": "E9"}, "No enrollment has this number"),
        ({"program": ""}, "Choose a program"),
        ({"amount": "1,50"}, "Enter a number"),
        ({"amount": "1.005"}, "2 decimal places"),
        ({"amount": "-4"}, "Enter 0.01 or more."),
        ({"route": "threshold"}, "name the enrollment"),
        ({"service_month": "2199-01"}, "has not begun"),
    ],
)
def test_bad_input_is_named(staff, change, message):
    payee()
    assert message in enter(staff, **change).text
    assert not Adjustment.objects.exists()
