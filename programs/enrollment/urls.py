from django.urls import path

from programs.enrollment.views import catalogue, enrollments, home

app_name = "enrollment"
urlpatterns = [
    path("", home.home, name="home"),
    path("programs/", catalogue.programs, name="catalogue"),
    path("office/enrollments/<int:pk>/end/", enrollments.end, name="end"),
    path("office/search/", home.search, name="search"),
    path("office/enrollments/", enrollments.index, name="index"),
    path("enrollments/<int:pk>/", enrollments.detail, name="enrollment"),
]
