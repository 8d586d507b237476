from django.urls import path

from programs.riders.views import office, relief

app_name = "riders"
urlpatterns = [
    path("programs/efficiency-rider/", relief.about, name="about"),
    path("riders/accounts/<int:pk>/", relief.account, name="account"),
    path("riders/accounts/<int:pk>/apply/<slug:kind>/", relief.apply, name="apply"),
    path("riders/requests/<int:pk>/", relief.relief, name="relief"),
    path("riders/requests/<int:pk>/evidence/", relief.evidence, name="evidence"),
    path("riders/requests/<int:pk>/withdraw/", relief.withdraw, name="withdraw"),
    path("office/riders/", office.index, name="index"),
    path("office/riders/requests/<int:pk>/approve/", relief.approve, name="approve"),
    path("office/riders/requests/<int:pk>/decline/", relief.refuse, name="reject"),
    path("office/riders/requests/<int:pk>/revoke/", relief.refuse, {"revoking": True}, name="revoke"),
    path("office/riders/bills/", office.bills, name="bills"),
    path("office/riders/facilities/", office.facilities, name="facilities"),
    path("office/riders/facilities/group/", office.group, name="group"),
    path("office/riders/fees-and-tax/", office.local_rates, name="local_rates"),
    path("office/riders/fees-and-tax/new/", office.new_rates, name="set_rates"),
    path("office/riders/reconciliations/", office.reconciliations, name="reconciliations"),
    path("office/riders/reconciliations/new/", office.reconcile, name="reconcile"),
    path("office/riders/reconciliations/<int:pk>/", office.reconciliation, name="reconciliation"),
]
