"""A customer who reads Spanish, and who fails a test on meeting English."""

from portal.accounts.models import Account
from portal.jobs.running import run_due_jobs
from portal.site.models import Utility
from tests.support.people import signed_in
from tests.support.spanish import english_in, english_on


class SpanishReader:
    def __init__(self, user, *names):
        user.language = "es"
        user.save()
        self.user, self.client, self.earlier = user, signed_in(user), user.notices.count()
        self.names = [*names, str(user), Utility.current().name, *Account.objects.values_list("name", flat=True)]

    def read(self, url, data=None):
        """Opens a page, or sends `data` to it, and returns the page."""
        response = self.client.get(url, follow=True) if data is None else self.client.post(url, data, follow=True)
        assert response.status_code == 200
        assert not (english := english_on(response.text, self.names)), english
        return response.text

    def notices(self):
        run_due_jobs()
        texts = [f"{notice.subject}\n{notice.body}" for notice in self.user.notices.order_by("pk")[self.earlier :]]
        english = [line for text in texts for line in text.splitlines() if english_in(line, self.names)]
        assert not english, english
        return texts
