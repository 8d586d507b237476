from portal.audit import operations as audit
from portal.audit.models import AuditEvent
from tests.support.people import signed_in


def page_of_last_event(reader):
    return signed_in(reader).get(f"/office/audit/{AuditEvent.objects.latest('id').pk}/").text


def test_an_event_links_to_its_record_only_for_those_who_may_open_it(admin, auditor, staff):
    audit.record(admin, "Changed the person", staff)
    link = f'href="{staff.get_absolute_url()}"'
    assert [link in page_of_last_event(reader) for reader in (admin, auditor)] == [True, False]


def test_details_are_in_words(admin):
    details = {"retail": {"from": True, "to": False}, "exempt_from": None, "meters": ["M1", "M2"], "count": 0}
    audit.record(admin, "Changed the account", admin, details=details)
    page = page_of_last_event(admin)
    for label, value in {"Retail": "Yes → No", "Exempt from": "–", "Meters": "M1, M2", "Count": "0"}.items():
        assert f'<dt>{label}</dt><dd class="message-text">{value}</dd>' in page
