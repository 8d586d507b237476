from django.urls import path

from programs.enrollment.views import enrollments, home

app_name = "enrollment"
urlpatterns = [
    path("", home.home, name="home"),
    path("office/search/", home.search, name="search"),
    path("office/enrollments/", enrollments.index, name="index"),
    path("enrollments/<int:pk>/", enrollments.detail, name="enrollment"),
]
