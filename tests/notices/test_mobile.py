from portal.accounts.models import Role
from portal.notices.models import Mobile, Notice
from tests.support.people import person, signed_in


def test_one_login_cannot_text_number_after_number_but_can_always_stop(db):
    client = signed_in(person(Role.CUSTOMER))
    pages = [client.post("/messages/texts/", {"number": f"575 555 010{n}"}) for n in range(6)]
    assert Notice.objects.filter(channel="sms").count() == 5
    assert "too many attempts" in pages[-1].text
    assert Mobile.objects.get().number == "+15755550104"
    client.post("/messages/texts/", {"number": ""})
    assert not Mobile.objects.exists()
