"""How django-allauth signs people in here."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest

from portal.notices.operations import notify
from portal.site.models import Utility


class Adapter(DefaultAccountAdapter):
    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": Utility.current().name, "domain": self.request.get_host()}
        message = self.render_mail(template_prefix, email, {**context, "email": email, "current_site": site})
        notify([email], message.subject, message.body, secret=True)

    def add_message(self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any) -> None:
        # The page that follows already says this.
        if not message_template.endswith(("logged_in.txt", "email_confirmation_sent.txt")):
            super().add_message(request, level, message_template, *args, **kw)
