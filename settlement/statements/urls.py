from django.urls import path

from settlement.statements import views

app_name = "statements"
urlpatterns = [
    path("statements/", views.index, name="index"),
    path("statements/<int:account>/<month:month>/", views.statement, name="statement"),
]
