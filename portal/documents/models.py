from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.db.append_only import AppendOnly


class Document(AppendOnly):
    """A stored file. It has no route of its own: the record that it belongs to decides who may download it."""

    filename = models.CharField(max_length=200)
    content_type = models.CharField(max_length=100)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    stored_name = models.CharField(max_length=200)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.filename
