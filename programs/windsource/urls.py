from django.urls import path

from programs.windsource.views import customer, office

app_name = "windsource"
urlpatterns = [
    path("programs/windsource/", customer.about, name="about"),
    path("windsource/<int:pk>/change/", customer.change, name="change"),
    path("windsource/<int:pk>/notice/", customer.notice, name="notice"),
    path("windsource/<int:pk>/keep/", customer.keep, name="keep"),
    path("windsource/<int:pk>/move/", customer.move, name="move"),
    path("office/windsource/", office.index, name="office"),
    path("office/windsource/history/", office.history, name="history"),
    path("office/windsource/supply/", office.set_supply, name="supply"),
]
