from django.urls import path

from programs.load_reduction.views import about, office, periods

app_name = "load_reduction"
_SELLER = "load-reduction/periods/<int:event_pk>/enrollments/<int:pk>/"
urlpatterns = [
    path("load-reduction/", about.about, name="about"),
    path(f"{_SELLER}offer/", periods.offer, name="offer"),
    path("load-reduction/offers/<int:pk>/<slug:action>/", periods.answer, name="answer"),
    path("office/load-reduction/periods/new/", office.open_period, name="open"),
    path("office/load-reduction/periods/<int:pk>/need/", office.need, name="need"),
    path("office/load-reduction/enrollments/<int:pk>/route/", office.route, name="route"),
    path(f"office/{_SELLER}strike/<slug:day>/", periods.reference_day, {"strikes": True}, name="strike"),
    path(f"office/{_SELLER}restore/<slug:day>/", periods.reference_day, {"strikes": False}, name="restore"),
]
