from django.urls import path

from settlement.metering import views
from settlement.metering.green_button.views import download

app_name = "metering"
urlpatterns = [
    path("office/accounts/meters/<int:pk>/", views.meter, name="meter"),
    path("meters/<int:pk>/green-button/", download, name="green_button"),
]
