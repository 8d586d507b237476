"""Handing a text message to the operator's HTTP gateway. docs/events.md gives the request."""

import json
import re
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from django.conf import settings
from django.core.signing import Signer
from django.urls import reverse

from portal.errors import Refusal
from portal.language import say
from portal.notices.models import Notice

REPORTS = Signer(salt="notices.sms-report", sep=".")
TIMEOUT_SECONDS = 10
# With these the gateway turns down the message itself. Any other failure may pass, or be put right.
REJECTIONS = (400, 410, 422)


class Rejected(Exception):
    """The gateway will never take this message."""


class Unavailable(Exception):
    """The gateway may take it later."""


def phone_number(text: str) -> str:
    """A number as people type it, in E.164. Without a + it is taken as North American."""
    digits = re.sub(r"[\s().-]", "", text)
    if match := re.fullmatch(r"(?:\+?1)?([2-9][0-9]{2}[2-9][0-9]{6})", digits):
        return f"+1{match[1]}"
    if re.fullmatch(r"\+[2-9][0-9]{7,14}", digits):
        return digits
    raise Refusal(say("Enter a mobile number with its area code, such as 575 555 0100."))


def hand_over(notice: Notice) -> None:
    url = urlsplit(settings.SMS_GATEWAY_URL)
    if url.scheme not in ("http", "https") or not url.hostname:
        raise Refusal("RIDERBOOK_SMS_GATEWAY_URL is not an http or https address.")
    reference = f"{notice.pk}-{notice.created_at:%Y%m%d%H%M%S%f}"
    report = reverse("notices:sms_report", args=[REPORTS.sign(str(notice.pk))])
    message = {"to": notice.address, "text": notice.text, "status_url": settings.BASE_URL + report}
    headers = {"Content-Type": "application/json", "Idempotency-Key": reference}
    if settings.SMS_GATEWAY_TOKEN:
        headers["Authorization"] = f"Bearer {settings.SMS_GATEWAY_TOKEN}"
    # http.client follows no redirect, so the token goes nowhere but to the address that was set.
    connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
    gateway = connect(url.hostname, url.port, timeout=TIMEOUT_SECONDS)
    try:
        gateway.request("POST", url._replace(scheme="", netloc="").geturl() or "/", json.dumps(message), headers)
        status = gateway.getresponse().status
    except (OSError, HTTPException, ValueError):
        raise Unavailable("The gateway could not be reached.") from None
    finally:
        gateway.close()
    if status in REJECTIONS:
        raise Rejected(f"The gateway turned it down (HTTP {status}).")
    if not 200 <= status < 300:
        raise Unavailable(f"The gateway answered HTTP {status}.")
