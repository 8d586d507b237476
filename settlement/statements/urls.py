from django.urls import path

from settlement.statements import views

app_name = "statements"
urlpatterns = [
    path("statements/", views.index, name="index"),
    path("statements/<int:account>/recent/", views.recent, name="recent"),
    path("statements/<int:account>/<month:month>/", views.statement, name="statement"),
    path("statements/<int:account>/<month:month>/statement.pdf", views.pdf, name="pdf"),
    path("statements/<int:account>/<month:month>/detail.<slug:file_format>", views.detail, name="detail"),
    path("lines/<int:pk>/statement/", views.of_line, name="of_line"),
]
