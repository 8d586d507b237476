from django.urls import path

from programs.load_control.rules import PROGRAMS
from programs.load_control.views import customer, office

app_name = "load_control"
_OFFICE = "office/load-control/<int:pk>"
urlpatterns = [
    *(path(f"programs/{program}/", customer.about, {"program": program}, name=program) for program in PROGRAMS),
    path("load-control/<int:pk>/leave/", customer.leave, name="leave"),
    path("office/devices/", office.devices, name="devices"),
    path(f"{_OFFICE}/units/<slug:key>/device/", office.device, name="device"),
    path(f"{_OFFICE}/units/<slug:key>/exclude/", office.control, {"controlled": False}, name="exclude"),
    path(f"{_OFFICE}/units/<slug:key>/include/", office.control, {"controlled": True}, name="include"),
    path(f"{_OFFICE}/group/", office.group, name="group"),
    path(f"{_OFFICE}/tampering/", office.tampering, name="tampering"),
]
