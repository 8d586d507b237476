"""Routes for load balancers and monitors. Anyone may ask, so they say only what is well and what is not."""

import os
from functools import cache

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from portal.accounts.access import PUBLIC, allow
from portal.commands import require_current_database
from portal.errors import Refusal
from portal.hosting import installation
from portal.hosting.models import Installation
from portal.jobs import broker, queries

# Remembered once it passes: reading the migrations is slow, and they do not change under a running process.
_require_migrated = cache(require_current_database)


def _answer(**checks: bool) -> JsonResponse:
    well = all(checks.values())
    words = {name: "ok" if passed else "failing" for name, passed in {"status": well, **checks}.items()}
    return JsonResponse(words, status=200 if well else 503)


@allow(PUBLIC)
@never_cache
@require_safe
def health(request: HttpRequest) -> JsonResponse:
    """The process answers. Nothing else is asked, so that an outage elsewhere gets no server restarted."""
    return _answer()


@allow(PUBLIC)
@never_cache
@require_safe
def ready(request: HttpRequest) -> JsonResponse:
    """This server can serve pages, which needs neither Redis nor a worker."""
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
        _require_migrated()
        found = Installation.objects.first() if settings.PRODUCTION else None
    except Error:
        return _answer(database=False)
    except Refusal:
        return _answer(database=True, migrations=False)
    return _answer(
        database=True,
        migrations=True,
        uploads=os.access(settings.DATA_DIR, os.W_OK) and (not found or installation.has_folder(found)),
        keys=not (found and installation.missing_keys(found.key_prints, settings.ENCRYPTION_KEYS)),
    )


@allow(PUBLIC)
@never_cache
@require_safe
def jobs(request: HttpRequest) -> JsonResponse:
    try:
        state = queries.state(timezone.now())
    except Error:
        return _answer(database=False)
    return _answer(broker=broker.is_reachable(), workers=not state.is_stalled, schedule=not state.schedule_is_silent)
