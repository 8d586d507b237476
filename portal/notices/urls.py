from django.urls import path

from portal.notices import views

app_name = "notices"
urlpatterns = [
    path("messages/", views.inbox, name="inbox"),
    path("messages/texts/", views.mobile, name="mobile"),
    path("sms-report/<str:token>/", views.sms_report, name="sms_report"),
    path("demo-mailbox/", views.demo_mailbox, name="demo_mailbox"),
    path("office/outbox/", views.outbox, name="outbox"),
    path("office/outbox/<int:pk>/", views.message, name="message"),
]
