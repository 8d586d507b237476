from django.db import models

from portal.accounts.models import Account
from portal.db.fields import MoneyField, MonthField


class Payment(models.Model):
    """What one run proposes to pay one payee. Its transfers say which balances it emptied."""

    class Status(models.TextChoices):
        PROPOSED = "proposed"

    class Method(models.TextChoices):
        CHECK = "check"

    run = models.ForeignKey("runs.Run", models.PROTECT, related_name="payments", db_index=False)
    month = MonthField()
    payee = models.ForeignKey(Account, models.PROTECT, related_name="payments")
    amount = MoneyField()
    status = models.CharField(max_length=10, choices=Status)
    method = models.CharField(max_length=10, choices=Method)
    due_on = models.DateField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["run", "payee"], name="one_payment_a_run"),
            models.CheckConstraint(condition=models.Q(amount__gt=0), name="payment_is_positive"),
        ]
