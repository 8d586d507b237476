from django.conf import settings
from django.db import models
from django.utils import timezone


class Notice(models.Model):
    """A message, kept in the outbox until the mail server takes it and shown to its reader in the portal."""

    class Status(models.TextChoices):
        KEPT = "kept", "Kept (no mail server)"
        WAITING = "waiting", "Waiting to send"
        SENT = "sent"
        FAILED = "failed"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="notices")
    address = models.EmailField()
    subject = models.CharField(max_length=200)
    body = models.TextField()
    link = models.CharField(max_length=300, blank=True)
    secret = models.BooleanField(default=False, help_text="Holds a sign-in link or a code, which staff may not read.")
    status = models.CharField(max_length=10, choices=Status, db_index=True)
    created_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    read_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Message to {self.address}"

    @property
    def text(self) -> str:
        return f"{self.body}\n\n{settings.BASE_URL}{self.link}" if self.link else self.body
