from django.urls import path

from settlement.metering import views

app_name = "metering"
urlpatterns = [path("office/accounts/meters/<int:pk>/", views.meter, name="meter")]
