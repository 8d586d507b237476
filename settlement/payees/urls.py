from django.urls import path

from settlement.payees import views

app_name = "payees"
urlpatterns = [
    path("getting-paid/", views.index, name="index"),
    path("getting-paid/<int:pk>/", views.payee, name="payee"),
    path("getting-paid/<int:pk>/bank/", views.bank, name="bank"),
    path("getting-paid/<int:pk>/check/", views.check, name="check"),
    path("getting-paid/<int:pk>/tax/", views.tax, name="tax"),
]
