from django.urls import include, path

from programs.openadr import access, views
from programs.openadr.api import ROOT

app_name = "openadr"
_ROUTES = [
    path("auth/server", views.AuthServer.as_view()),
    path("auth/token", access.TokenEndpoint.as_view(), name="token"),
    path("programs", views.Programs.as_view()),
    path("programs/<slug:id>", views.Programs.as_view()),
    path("events", views.Events.as_view()),
    path("events/<slug:id>", views.Events.as_view()),
    path("<path:rest>", views.NotServed.as_view()),
]
urlpatterns = [path(ROOT, include(_ROUTES))]
