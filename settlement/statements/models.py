from django.db import models

from portal.db.append_only import AppendOnly
from portal.db.fields import MonthField


class Cutoff(AppendOnly):
    """Where the ledger stood when a run finished. A statement is the entries between two, so it cannot change."""

    run = models.OneToOneField("runs.Run", models.PROTECT, related_name="+")
    month = MonthField()
    issued_at = models.DateTimeField()
    last_line = models.BigIntegerField()
    last_transfer = models.BigIntegerField()


class Mailing(models.Model):
    """How far the notices of a cut-off's statements have got, so that a retry tells nobody twice."""

    cutoff = models.OneToOneField(Cutoff, models.PROTECT, primary_key=True, related_name="+")
    last_payee = models.BigIntegerField(default=0)
