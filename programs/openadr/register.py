from typing import Any

from django.conf import settings

from portal.accounts.models import User
from portal.api.models import Token
from portal.ui import panels


def connection(user: User, token: Token) -> dict[str, Any] | None:
    # Its scopes are made when it is imported, which must wait until every family has registered.
    from programs.openadr import api

    return {"token": token, "address": f"{settings.BASE_URL}/{api.ROOT[:-1]}"} if api.dispatches_of(token) else None


panels.add("token", "openadr/token_panel.html", connection)
