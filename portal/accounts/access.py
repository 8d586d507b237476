"""Who may use a route. A route that states no rule is closed to everyone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from django.contrib.auth.models import AnonymousUser
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin

from portal.accounts.models import Role, User

View = TypeVar("View", bound=Callable[..., Any])


class SignedInRequest(HttpRequest):
    user: User


@dataclass(frozen=True)
class Rule:
    name: str
    read: frozenset[str]
    write: frozenset[str]
    public: bool = False

    def admits(self, user: User | AnonymousUser, method: str | None = "GET") -> bool:
        roles = self.read if method in ("GET", "HEAD") else self.write
        return self.public or (isinstance(user, User) and user.role in roles)


_ALL = frozenset(Role.values)
_ACTING = frozenset({Role.STAFF, Role.ADMIN})
_CUSTOMER = frozenset({Role.CUSTOMER})
_ADMIN = frozenset({Role.ADMIN})

PUBLIC = Rule("public", _ALL, _ALL, public=True)
# Under these two the view must also narrow what it loads to the user's own: see `queries.accounts_of`.
SIGNED_IN = Rule("signed in", _ALL, _ALL - {Role.AUDITOR})
CUSTOMERS = Rule("customers", _CUSTOMER, _CUSTOMER)
OFFICE = Rule("office", _ALL - _CUSTOMER, _ACTING)
STAFF = Rule("staff", _ACTING, _ACTING)
ADMINS = Rule("admins", _ADMIN, _ADMIN)


def allow(rule: Rule) -> Callable[[View], View]:
    def state(view: View) -> View:
        view.access_rule = rule  # type: ignore[attr-defined]
        return view

    return state


def rule_of(view: Callable[..., Any]) -> Rule | None:
    # allauth's pages check for themselves, and touch only the visitor's own sign-in.
    return PUBLIC if view.__module__.startswith("allauth.") else getattr(view, "access_rule", None)


class AccessMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_: Any) -> HttpResponse | None:
        rule = rule_of(view)
        if rule and rule.admits(request.user, request.method):
            return None
        if not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        raise PermissionDenied

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if request.user.is_authenticated:
            add_never_cache_headers(response)
        return response
