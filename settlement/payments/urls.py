from django.urls import path

from settlement.payments import views

app_name = "payments"
urlpatterns = [path("office/payments/", views.index, name="index")]
