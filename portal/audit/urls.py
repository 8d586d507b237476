from django.urls import path

from portal.audit import views

app_name = "audit"
urlpatterns = [
    path("office/audit/", views.index, name="index"),
    path("office/audit/<int:pk>/", views.event, name="event"),
]
