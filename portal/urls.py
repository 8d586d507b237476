from importlib.util import find_spec

from django.conf import settings
from django.urls import include, path

urlpatterns = [
    path("auth/", include("allauth.urls")),
    *(path("", include(f"{app}.urls")) for app in settings.RIDERBOOK_APPS if find_spec(f"{app}.urls")),
]
