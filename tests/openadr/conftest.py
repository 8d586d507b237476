import openadr3
import pytest
from openadr3.auth import fetch_token

from tests.support.api import issue


@pytest.fixture
def vtn(live_server, settings, monkeypatch):
    settings.BASE_URL = live_server.url
    monkeypatch.setenv("no_proxy", "*")
    return f"{live_server.url}/openadr3/3.1.0"


@pytest.fixture
def ven(vtn):
    """`ven(user, family, …)` is the `openadr3` client, signed in with a new token."""
    clients = []

    def connect(user, *families):
        token, secret = issue(user, *(f"openadr:{family}" for family in families))
        clients.append(openadr3.create_ven_client(vtn, fetch_token(vtn, token.client_id, secret)))
        clients[-1].made_from = token
        return clients[-1]

    yield connect
    for client in clients:
        client.close()
