import httpx
import pytest

from tests.support.people import PASSWORD

pytestmark = pytest.mark.browser


def test_a_token_is_made_used_and_revoked(visit, admin, live_server):
    visitor = visit(admin)
    visitor.page.goto("/profile/")
    visitor.follow("Manage tokens")
    visitor.sees("You have no tokens")
    visitor.follow("Make a token")
    visitor.fill("Password", PASSWORD)
    visitor.press("Confirm")
    visitor.fill("Name", "Billing system")
    visitor.press("Make token")
    visitor.sees("Choose at least one thing")
    visitor.page.get_by_role("group", name="May change").get_by_label("Runs").check()
    visitor.page.get_by_label("Smart thermostat").check()
    visitor.inspect("token-new")
    visitor.press("Make token")
    visitor.sees("It is not shown again", "Client ID")
    visitor.inspect("token-issued")
    headers = {"Authorization": f"Bearer {visitor.page.inner_text('#secret')}", "Idempotency-Key": "march"}

    def start_run():
        address = f"{live_server.url}/api/v1/runs/"
        return httpx.post(address, json={"month": "2024-03"}, headers=headers, trust_env=False).status_code

    assert start_run() == 202
    visitor.follow("I have copied it")
    visitor.inspect("tokens")
    visitor.follow("Everyone's tokens")
    visitor.inspect("tokens-everyone")
    visitor.follow("Billing system")
    visitor.sees("POST /api/v1/runs/")
    visitor.inspect("token")
    visitor.press("Revoke token")
    visitor.sees("no longer works")
    assert start_run() == 401


def test_the_reference_is_read_without_signing_in(visit):
    (visitor := visit()).page.goto("/api/v1/docs/")
    visitor.page.get_by_text("Call an event", exact=True).click()
    assert visitor.page.locator("#call_event").get_by_text("enrollment_ids").is_visible()
    visitor.inspect("api-reference")
