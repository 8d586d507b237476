from django.urls import path

from settlement.ledger import views

app_name = "ledger"
urlpatterns = [
    path("office/lines/", views.index, name="index"),
    path("lines/<int:pk>/", views.line, name="line"),
    path("lines/<int:pk>/data/<int:number>/<slug:day>/", views.line_day, name="line_day"),
    path("lines/<int:pk>/data/<int:number>.<slug:file_format>", views.line_detail, name="line_detail"),
]
