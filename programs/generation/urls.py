from django.urls import path

from programs.generation.views import bids, public, systems, tiers

app_name = "generation"
urlpatterns = [
    path("programs/solar/", public.about, {"technology": "solar"}, name="solar"),
    path("programs/large-solar/", public.about, {"technology": "solar", "kw": "500"}, name="large"),
    path("programs/biomass/", public.about, {"technology": "biomass"}, name="biomass"),
    path("portfolio/", systems.portfolio, name="portfolio"),
    path("office/solar/", tiers.board, name="board"),
    path("office/solar/tiers/<slug:code>/new/", tiers.add_tier, name="add_tier"),
    path("office/solar/tiers/<slug:code>/<int:number>/", tiers.tier, name="tier"),
    path("office/solar/rounds/", bids.rounds, name="rounds"),
    path("office/solar/rounds/new/", bids.new_round, name="new_round"),
    path("office/solar/rounds/<int:pk>/", bids.round, name="round"),
    path("office/solar/recs/", systems.rec_report, name="recs"),
    path("office/solar/transfer/<int:pk>/", systems.transfer, name="transfer"),
]
