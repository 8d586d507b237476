import logging
import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]
POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'"


def content_security_policy(get_response: Handler) -> Handler:
    def add_header(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return add_header


class HideSecretPaths(logging.Filter):
    """Emailed links carry their secret in the path, and an error's log line names the path."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg = re.sub(
            r"(/auth/(?:password/reset/key|confirm-email)/|/sms-report/|/e/)\S+", r"\1…", record.getMessage()
        )
        record.args = ()
        return True
