from django.urls import include, path

from settlement.receivables import views

app_name = "receivables"
_OFFICE = [
    path("", views.index, name="index"),
    path("<int:pk>/", views.debt, name="debt"),
    path("<int:pk>/invoice/", views.new_invoice, name="new_invoice"),
    path("<int:pk>/offset/", views.offset, name="offset"),
    path("<int:pk>/receipt/", views.receipt, name="receipt"),
    path("<int:pk>/write-off/", views.write_off, name="write_off"),
    path("receipts/<int:pk>/reverse/", views.reverse_receipt, name="reverse_receipt"),
    path("write-offs/<int:pk>/approve/", views.approve_write_off, name="approve_write_off"),
    path("write-offs/<int:pk>/reject/", views.reject_write_off, name="reject_write_off"),
    path("write-offs/<int:pk>/reinstate/", views.reinstate, name="reinstate"),
]
urlpatterns = [
    path("office/payments/owed/", include(_OFFICE)),
    path("statements/invoices/<int:pk>/", views.invoice, name="invoice"),
]
