from django.db import models

from portal.audit.models import AuditEvent


def history(subject: models.Model) -> models.QuerySet[AuditEvent]:
    events = AuditEvent.objects.filter(subject_type=subject._meta.label_lower, subject_id=subject.pk)
    return events.select_related("actor").order_by("-id")
