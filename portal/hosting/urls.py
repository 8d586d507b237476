from django.urls import path

from portal.hosting import views

app_name = "hosting"
urlpatterns = [
    path("healthz", views.health, name="health"),
    path("healthz/jobs", views.jobs, name="jobs"),
    path("readyz", views.ready, name="ready"),
]
