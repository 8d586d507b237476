from django.urls import path

from portal.notices import views

app_name = "notices"
urlpatterns = [
    path("messages/", views.inbox, name="inbox"),
    path("demo-mailbox/", views.demo_mailbox, name="demo_mailbox"),
    path("office/outbox/", views.outbox, name="outbox"),
    path("office/outbox/<int:pk>/", views.message, name="message"),
]
