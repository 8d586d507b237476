from django.urls import include, path

from programs.fuel_clause.views import inputs, worksheets

app_name = "fuel_clause"
_pages = [
    path("", worksheets.index, name="index"),
    path("opening/", inputs.opening, name="opening"),
    path("figures/", inputs.figures, name="figures"),
    path("figures/<slug:basis>/", inputs.enter, name="enter"),
    path("figures/<slug:basis>/<month:month>/", inputs.enter, name="enter"),
    path("resets/<month:month>/", worksheets.reset, name="reset"),
    path("resets/<month:month>/assumptions/", inputs.assumptions, name="assumptions"),
    path("filings/<int:pk>/", worksheets.filing, name="filing"),
    path("reports/month/<month:month>/", worksheets.report, {"yearly": False}, name="monthly"),
    path("reports/year/<month:month>/", worksheets.report, {"yearly": True}, name="yearly"),
    path("reports/filed/<int:pk>/", worksheets.filed_report, name="filed_report"),
]
urlpatterns = [path("office/riders/fuel-clause/", include(_pages))]
