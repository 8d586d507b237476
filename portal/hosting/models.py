import uuid

from django.db import models


class Installation(models.Model):
    """The one row by which a process knows that it has this database's uploads folder and encryption keys."""

    mark = models.UUIDField(default=uuid.uuid4, help_text="Names an empty file in the uploads folder.")
    key_prints = models.JSONField(default=list, help_text="A fingerprint of every key that may have encrypted data.")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_installation")]
