from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from portal.site.models import Utility
from portal.ui import navigation


def site(request: HttpRequest) -> dict[str, Any]:
    return {"utility": SimpleLazyObject(Utility.current), "menu": SimpleLazyObject(lambda: navigation.menu(request))}
