from django.urls import path

from portal.site import views

app_name = "site"
urlpatterns = [
    path("theme.css", views.theme, name="theme"),
    path("office/settings/", views.settings, name="settings"),
]
