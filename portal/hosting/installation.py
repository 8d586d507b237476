"""Whether this process belongs with its database. In production every command and server asks before it works."""

import hmac
import os
from pathlib import Path

from allauth.account.models import EmailAddress
from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db import transaction

from portal.db.locks import lock
from portal.errors import Refusal
from portal.hosting.models import Installation
from portal.site.models import Utility
from portal.ui.text import counted


def key_print(key: str) -> str:
    return hmac.new(key.encode(), b"fingerprint", "sha256").hexdigest()[:16]


def join() -> None:
    """Refuse the demo, another uploads folder or a missing key. The first process to come says what the rest need."""
    _refuse_demo()
    with transaction.atomic():
        lock("installation")
        prints = [key_print(key) for key in settings.ENCRYPTION_KEYS]
        installation, new = Installation.objects.get_or_create(id=1, defaults={"key_prints": prints})
        if new:
            try:
                _mark(installation).parent.mkdir(mode=0o700, exist_ok=True)
                _mark(installation).touch()
            except OSError as error:
                raise Refusal(f"{settings.MEDIA_ROOT} cannot be written: {error.strerror}.") from error
        require_folder(installation)
        require_keys(installation.key_prints, settings.ENCRYPTION_KEYS)
        if prints[0] not in installation.key_prints:
            installation.key_prints.append(prints[0])
            installation.save()


def has_folder(installation: Installation) -> bool:
    return os.path.exists(_mark(installation))


def missing_keys(prints: list[str], keys: list[str]) -> set[str]:
    return set(prints) - set(map(key_print, keys))


def require_folder(installation: Installation) -> None:
    if not has_folder(installation):
        raise Refusal(
            f"{settings.MEDIA_ROOT} is not this database's uploads folder: it lacks {_mark(installation).name}. "
            "Every server and worker needs the same RIDERBOOK_DATA_DIR. Is it mounted?"
        )


def require_keys(prints: list[str], keys: list[str]) -> None:
    if missing := missing_keys(prints, keys):
        raise Refusal(
            f"RIDERBOOK_ENCRYPTION_KEYS lacks {counted(len(missing), 'key')} that this data was encrypted with. "
            "List every key that has been used, the newest first."
        )


def _mark(installation: Installation) -> Path:
    return Path(settings.MEDIA_ROOT, f"installation-{installation.mark}")


def _refuse_demo() -> None:
    # Only the demo can have confirmed such an address and chosen a password, since no mail reaches one.
    logins = EmailAddress.objects.filter(email__iendswith="@demo.example", verified=True, user__is_active=True)
    if Utility.current().is_demo or logins.exclude(user__password__startswith=UNUSABLE_PASSWORD_PREFIX).exists():
        raise Refusal("This database holds the demo, whose logins are public. Production needs a new database.")
