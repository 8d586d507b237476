"""A customer who reads Spanish, and fails the test on meeting English."""

from portal.jobs.running import run_due_jobs
from portal.site.models import Utility
from tests.support.people import customer_of, signed_in
from tests.support.spanish import english_in, english_on


class SpanishReader:
    def __init__(self, *numbers):
        self.user = customer_of(*numbers)
        self.user.language = "es"
        self.user.save()
        self.names = [Utility.current().name, *(f"Test {number}" for number in numbers)]

    def opens(self, url):
        return self._read(signed_in(self.user).get(url, follow=True))

    def sends(self, url, **fields):
        return self._read(signed_in(self.user).post(url, fields, follow=True))

    def applies(self, program, account, **answers):
        """Submits an application of one step, and returns the last page."""
        self.sends(f"/apply/{program}/", account=account.pk)
        self.sends(self.url, **answers)
        return self.sends(self.url)

    def notices(self):
        run_due_jobs()
        texts = [f"{notice.subject} {notice.body}" for notice in self.user.notices.exclude(secret=True).order_by("pk")]
        english = [text for text in texts if english_in(text, self.names)]
        assert not english, english
        return "\n".join(texts)

    def _read(self, response):
        assert response.status_code == 200
        self.url = response.request["PATH_INFO"]
        english = english_on(response.text, self.names)
        assert not english, f"{self.url}: {english}"
        return response.text
