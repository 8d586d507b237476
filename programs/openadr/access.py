"""OAuth 2 client credentials (RFC 6749, section 4.4). An API token is the client's secret."""

import base64
from datetime import timedelta
from urllib.parse import unquote_plus

from django.core import signing
from django.http import QueryDict
from rest_framework.response import Response

from portal.accounts.access import PUBLIC
from portal.api import operations
from portal.api.errors import Problem
from portal.api.guarding import ApiRequest, Bearer, TokenView, admitted
from portal.api.models import Token
from programs.openadr.api import dispatches_of

LIFE = timedelta(hours=1)
# Of the standard's scopes, those that reading programs and events can need.
READING = ("read_all", "read_targets")
SALT = "openadr.access"
FORM, MOST_BYTES = "application/x-www-form-urlencoded", 4096


class AccessToken(Bearer):
    """Signed and not stored. Its token is checked at every request, so revoking that takes effect at once."""

    def find(self, secret: str) -> Token | None:
        try:
            pk, made_at = signing.loads(secret, salt=SALT, max_age=LIFE)
        except (signing.BadSignature, TypeError):
            return None
        return Token.objects.select_related("user").filter(pk=pk, created_at=made_at).first()


def _signed(token: Token) -> str:
    # After a restore from backup, the key alone could name somebody else's token.
    return signing.dumps([token.pk, token.created_at.isoformat()], salt=SALT)


def _error(status: int, code: str, words: str) -> Response:
    headers = {"WWW-Authenticate": 'Basic realm="OpenADR"'} if status == 401 else {}
    return Response({"error": code, "error_description": words}, status, headers=headers)


def _credentials(request: ApiRequest, fields: QueryDict) -> tuple[str, str]:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return str(fields.get("client_id", "")), str(fields.get("client_secret", ""))
    try:
        client_id, _, secret = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return "", ""
    return unquote_plus(client_id), unquote_plus(secret)


class TokenEndpoint(TokenView):
    authentication_classes = []
    rule, schema = PUBLIC, None

    def post(self, request: ApiRequest) -> Response:
        if request.stream is None or not request.content_type.lower().startswith(FORM):
            return _error(400, "invalid_request", f"Send the fields as {FORM}.")
        # Anyone can send this, so neither its length nor its character set is taken on trust.
        if len(body := request.stream.read(MOST_BYTES + 1)) > MOST_BYTES:
            return _error(400, "invalid_request", f"The body is longer than {MOST_BYTES:,} bytes.")
        fields = QueryDict(body, encoding="utf-8")
        if any(len(values) > 1 for _, values in fields.lists()):
            return _error(400, "invalid_request", "Send each field once.")
        if (grant := fields.get("grant_type")) != "client_credentials":
            code = "unsupported_grant_type" if grant else "invalid_request"
            return _error(400, code, "The grant_type must be client_credentials.")
        client_id, secret = _credentials(request, fields)
        found = operations.with_secret(secret)
        try:
            token = admitted(request, found if found and found.client_id == client_id else None)
        except Problem as problem:
            return _error(401, "invalid_client", str(problem.detail))
        if not dispatches_of(token):
            return _error(400, "unauthorized_client", "That token was not made for OpenADR.")
        asked = fields.get("scope", "").split() or READING
        if not (granted := [scope for scope in READING if scope in asked]):
            return _error(400, "invalid_scope", f"This server grants only {' and '.join(READING)}.")
        return Response(
            {
                "access_token": _signed(token),
                "token_type": "Bearer",
                "expires_in": min(LIFE, token.expires_at - request.now) // timedelta(seconds=1),
                "scope": " ".join(granted),
            }
        )
