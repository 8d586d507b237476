from django.urls import path

from programs.charges.rules import PUMPING, RENTAL
from programs.charges.views import charges, contracts

app_name = "charges"
urlpatterns = [
    path("office/riders/charges/", charges.index, name="index"),
    path("office/riders/charges/catalogue/", charges.catalogue, name="catalogue"),
    path("office/riders/charges/catalogue/<slug:code>/", charges.new, name="new"),
    path("office/riders/charges/<int:pk>/", charges.charge, name="charge"),
    path("office/riders/charges/<int:pk>/refund/", charges.refund, name="refund"),
    path("office/riders/charges/<int:pk>/result/", charges.meter_result, name="meter_result"),
    path("office/riders/rentals/new/", contracts.begin, {"program": RENTAL}, name="new_rental"),
    path("office/riders/pumping/new/", contracts.begin, {"program": PUMPING}, name="new_pumping"),
    path("office/riders/pumping/<int:pk>/late-charge/", contracts.late_charge, name="late_charge"),
    path("pumping/<int:pk>/notice/", contracts.notice, name="notice"),
]
