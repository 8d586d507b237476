from django.urls import path

from settlement.runs import views

app_name = "runs"
urlpatterns = [
    path("office/runs/", views.index, name="index"),
    path("office/runs/new/", views.new, name="new"),
    path("office/runs/<int:pk>/", views.run, name="run"),
    path("office/runs/<int:pk>/post/", views.post, name="post"),
    path("office/holds/", views.holds, name="holds"),
]
