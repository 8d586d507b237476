"""Who is calling, and how often. Sessions and cookies play no part."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.core.cache import cache
from django.http import HttpRequest
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request
from rest_framework.views import APIView

from portal.accounts.access import Rule
from portal.accounts.models import User
from portal.api import exact_json, operations
from portal.api.errors import Problem, answer_for
from portal.api.models import Token
from portal.arrival import arrived_at
from portal.errors import Refusal

FAILURES_PER_MINUTE = 30


class ApiRequest(Request):
    user: User
    auth: Token
    # When it arrived, before it could wait for any lock.
    now: datetime


def throttle(name: str, most: int, now: datetime) -> None:
    """Counted in the cache, which Redis shares between servers, so that a read never waits for a database lock."""
    minute, second = divmod(int(now.timestamp()), 60)
    cache.add(key := f"api:{name}:{minute}", 0, timeout=3600)
    try:
        count = cache.incr(key)
    except ValueError:  # The cache was full and has just dropped it.
        count = 1
    if count > most:
        raise exceptions.Throttled(60 - second, f"The limit is {most} requests a minute.")


def admitted(request: ApiRequest, token: Token | None) -> Token:
    """Only failures count against an address, so bad requests cannot lock out a good token behind the same proxy."""
    try:
        token = operations.admit(token, request.now)
    except Refusal as refusal:
        throttle(f"failures:{request.META.get('REMOTE_ADDR')}", FAILURES_PER_MINUTE, request.now)
        raise Problem(401, str(refusal)) from None
    throttle(f"token:{token.pk}", settings.API_REQUESTS_PER_MINUTE, request.now)
    return token


class Bearer(BaseAuthentication):
    def find(self, secret: str) -> Token | None:
        return operations.with_secret(secret)

    def authenticate(self, request: ApiRequest) -> tuple[User, Token]:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secret.strip():
            raise Problem(401, "Send a token in the header “Authorization: Bearer …”.")
        token = admitted(request, self.find(secret.strip()))
        return token.user, token


class TokenView(APIView):
    """Applies its route's access rule to the token's owner, as `AccessMiddleware` does to a page's visitor."""

    authentication_classes: list[type[Bearer]] = [Bearer]
    permission_classes: list[Any] = []
    parser_classes = [exact_json.Parser]
    renderer_classes = [exact_json.Renderer]
    content_negotiation_class = exact_json.Negotiation
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]
    rule: Rule

    @classmethod
    def as_view(cls, **initkwargs: Any) -> Any:
        view = super().as_view(**initkwargs)
        view.access_rule, view.takes_tokens = cls.rule, True
        return view

    def initialize_request(self, request: HttpRequest, *args: Any, **kwargs: Any) -> ApiRequest:
        made = super().initialize_request(request, *args, **kwargs)
        made.now = arrived_at(request)
        return made

    def check_permissions(self, request: ApiRequest) -> None:
        if request.method not in self.allowed_methods:
            raise exceptions.MethodNotAllowed(request.method)
        if not self.rule.admits(request.user, request.method):
            raise Problem(403, f"The role “{request.user.get_role_display()}” cannot do that.")

    def get_exception_handler(self) -> Callable[..., Any]:
        return answer_for

    def finalize_response(self, *args: Any, **kwargs: Any) -> Any:
        add_never_cache_headers(response := super().finalize_response(*args, **kwargs))
        return response


class TokenMiddleware(MiddlewareMixin):
    """Takes a token's route past the checks that are made on a session, and hides any session from it."""

    def process_view(self, request: HttpRequest, view: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        if not getattr(view, "takes_tokens", False):
            return None
        request.user = AnonymousUser()
        return view(request, *args, **kwargs)
