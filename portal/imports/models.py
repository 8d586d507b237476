import uuid

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone

from portal.db.append_only import AppendOnly


class Import(models.Model):
    """One file, and what became of it."""

    class Status(models.TextChoices):
        CHECKING = "checking"
        READY = "ready", "Ready to import"
        IMPORTING = "importing"
        IMPORTED = "imported"
        REFUSED = "refused"
        DISCARDED = "discarded"

    batch = models.UUIDField(default=uuid.uuid4, db_index=True, help_text="Files given together share one.")
    kind = models.CharField(max_length=40)
    filename = models.CharField("File", max_length=255)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    options = models.JSONField(default=dict)
    status = models.CharField(max_length=10, choices=Status)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    imported_at = models.DateTimeField(null=True)
    rows = models.IntegerField(null=True)
    added = models.IntegerField(null=True)
    replaced = models.IntegerField(null=True)
    unchanged = models.IntegerField(null=True)
    notes = models.JSONField(default=list)
    problems = models.JSONField(default=list)
    problem_count = models.IntegerField(default=0)
    first_rows = models.JSONField(default=dict)

    def __str__(self) -> str:
        return self.filename

    def get_absolute_url(self) -> str:
        return reverse("imports:file", args=[self.pk])

    @property
    def stored_name(self) -> str:
        return f"imports/{self.sha256[:2]}/{self.sha256}"

    @property
    def is_busy(self) -> bool:
        return self.status in (self.Status.CHECKING, self.Status.IMPORTING)


class Replacement(AppendOnly):
    """A value that an import replaced."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="replacements")
    record = models.CharField(max_length=300)
    field = models.CharField(max_length=100)
    old = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    new = models.JSONField(null=True, encoder=DjangoJSONEncoder)


class Sourced(models.Model):
    """Data that lines cite. A replaced row stays, so that a posted line can still show what it used."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="+", db_index=False)
    replaced_by = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        abstract = True


class SourcedBlock(Sourced):
    """Packed values. An import that only fills gaps extends the block; one that changes a value replaces it."""

    source_ids = models.JSONField(default=list, help_text="Every import that has put values here.")

    class Meta:
        abstract = True


CURRENT = models.Q(replaced_by__isnull=True)
