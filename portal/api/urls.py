from django.urls import path

from portal.api import serving, views

app_name = "api"
urlpatterns = [
    path("profile/tokens/", views.index, name="tokens"),
    path("profile/tokens/new/", views.new, name="new_token"),
    path("profile/tokens/<int:pk>/", views.token, name="token"),
    path("office/people/tokens/", views.everyone, name="everyone"),
    path(f"{serving.ROOT}schema/", views.openapi, name="schema"),
    path(f"{serving.ROOT}docs/", views.docs, name="docs"),
    *serving.routes(),
]
