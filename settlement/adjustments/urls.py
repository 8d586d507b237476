from django.urls import path

from settlement.adjustments import views

app_name = "adjustments"
urlpatterns = [
    path("office/payments/adjustments/", views.index, name="index"),
    path("office/payments/adjustments/new/", views.new, name="new"),
    path("office/payments/adjustments/<int:pk>/", views.adjustment, name="adjustment"),
    path("office/payments/adjustments/<int:pk>/attachment/", views.attachment, name="attachment"),
    path("office/payments/adjustments/<int:pk>/approve/", views.approve, name="approve"),
    path("office/payments/adjustments/<int:pk>/reject/", views.reject, name="reject"),
]
