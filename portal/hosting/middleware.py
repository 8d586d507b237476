"""What stands between a proxy or load balancer and the portal."""

import logging
import time
import uuid
from ipaddress import IPv4Address, IPv6Address, ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from portal import arrival, logs
from portal.hosting import urls
from portal.ui.middleware import Handler

logger = logging.getLogger("portal.requests")


def probes(get_response: Handler) -> Handler:
    """A probe comes by plain HTTP to a bare address, so it is answered before the checks of host and scheme."""
    views = {f"/{route.pattern}": route.callback for route in urls.urlpatterns}
    return lambda request: views.get(request.path_info, get_response)(request)


def behind_proxies(get_response: Handler) -> Handler:
    """Take the client's address and scheme from the proxies that the operator has named, and from nobody else."""

    def unwrap(request: HttpRequest) -> HttpResponse:
        if _is_trusted(client := _address(request.META.get("REMOTE_ADDR", ""))):
            # Each proxy appends its caller, so what is left of the first stranger is only that stranger's word.
            for hop in reversed(request.headers.get("X-Forwarded-For", "").split(",")):
                client = (named := _address(hop)) or client
                if not _is_trusted(named):
                    break
            request.META["REMOTE_ADDR"] = str(client)
            if request.headers.get("X-Forwarded-Proto", "").split(",")[-1].strip() == "https":
                request.META["wsgi.url_scheme"] = "https"
            if settings.PROXY_TIMES_REQUESTS:
                arrival.take_from_proxy(request)
        return get_response(request)

    return unwrap


def _address(text: str) -> IPv4Address | IPv6Address | None:
    text = text.strip()
    # Some load balancers add the client's port.
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _is_trusted(address: IPv4Address | IPv6Address | None) -> bool:
    return address is not None and any(address in network for network in settings.TRUSTED_PROXIES)


def request_log(get_response: Handler) -> Handler:
    """One line for each request. It names the route and not the path, since paths and queries can hold secrets."""

    def log(request: HttpRequest) -> HttpResponse:
        began, name = time.monotonic(), uuid.uuid4().hex
        with logs.context(request=name):
            response = get_response(request)
            response["X-Request-ID"] = name
            route = f"/{request.resolver_match.route}" if request.resolver_match else None
            facts = {
                "method": request.method,
                "route": route,
                "status": response.status_code,
                "ms": round((time.monotonic() - began) * 1000),
                "client": request.META.get("REMOTE_ADDR"),
                "user": _user_id(request),
            }
            logger.info("%s %s %s", request.method, route or "(no route)", response.status_code, extra={"facts": facts})
        return response

    return log


def _user_id(request: HttpRequest) -> int | None:
    """Only of a user who is already loaded: a log line must cost no query, and work with the database down."""
    user = request.__dict__.get("user")
    return getattr(getattr(user, "_wrapped", user), "pk", None)
