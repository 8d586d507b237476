from django.urls import path

from portal.imports import views

app_name = "imports"
urlpatterns = [
    path("office/files/", views.index, name="index"),
    path("office/files/<int:pk>/", views.file, name="file"),
    path("office/files/<int:pk>/original/", views.original, name="original"),
    path("office/files/<int:pk>/mapping/", views.mapping, name="mapping"),
    path("office/files/mappings/", views.remembered, name="mappings"),
    path("office/files/batch/<uuid:batch>/", views.batch, name="batch"),
    path("office/files/import/<slug:kind>/", views.upload, name="upload"),
    path("office/files/import/<slug:kind>/template.<slug:file_format>", views.template, name="template"),
    path("office/files/export/<slug:kind>/", views.export, name="export"),
]
