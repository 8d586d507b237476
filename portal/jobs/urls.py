from django.urls import path

from portal.jobs import views

app_name = "jobs"
urlpatterns = [
    path("office/jobs/", views.index, name="index"),
    path("office/jobs/<int:pk>/", views.job, name="job"),
]
