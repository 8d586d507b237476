from typing import Any

from django.db import models

from portal.accounts.models import User
from portal.audit.models import AuditEvent
from portal.language.choosing import in_english


def event(
    by: User | None, action: str, subject: models.Model, *, reason: str = "", details: dict[str, Any] | None = None
) -> AuditEvent:
    """An unsaved event. No actor means a command or the schedule. Keep secrets out of `details`."""
    with in_english():
        name = str(subject)[:300]
    return AuditEvent(
        actor=by,
        action=action,
        subject_type=subject._meta.label_lower,
        subject_id=subject.pk,
        subject_name=name,
        reason=reason,
        details=details or {},
    )


def record(
    by: User | None, action: str, subject: models.Model, *, reason: str = "", details: dict[str, Any] | None = None
) -> None:
    event(by, action, subject, reason=reason, details=details).save()
