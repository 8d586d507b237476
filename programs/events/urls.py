from django.urls import path

from programs.events.views import customer, office

app_name = "events"
urlpatterns = [
    path("office/events/", office.index, name="index"),
    path("office/events/call/", office.choose, name="choose"),
    path("office/events/call/<slug:code>/", office.call, name="call"),
    path("office/events/<int:pk>/", office.detail, name="event"),
    path("office/events/<int:pk>/extend/", office.extend, name="extend"),
    path("office/events/<int:pk>/end/", office.end_early, name="end_early"),
    path("office/events/<int:pk>/cancel/", office.cancel, name="cancel"),
    path("enrollments/<int:enrollment_pk>/events/", customer.history, name="history"),
    path("events/<int:pk>/enrollments/<int:enrollment_pk>/", customer.visit, name="visit"),
    # Short, because it goes in text messages.
    path("e/<int:pk>/<slug:signature>/", customer.link, name="link"),
]
