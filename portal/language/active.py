from django.conf import settings
from django.utils import translation


def get_language() -> str:
    """The language in use, which is English where none has been set."""
    return translation.get_language() or settings.LANGUAGE_CODE
