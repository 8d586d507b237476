from django.urls import path

from portal.accounts.views import accounts, people

app_name = "accounts"
urlpatterns = [
    path("profile/", people.profile, name="profile"),
    path("office/accounts/", accounts.index, name="index"),
    path("office/accounts/new/", accounts.edit, name="new"),
    path("office/accounts/<int:pk>/", accounts.detail, name="account"),
    path("office/accounts/<int:pk>/edit/", accounts.edit, name="edit"),
    path("office/accounts/<int:pk>/meters/new/", accounts.add_meter, name="add_meter"),
    path("office/accounts/<int:pk>/access/", accounts.give_access, name="give_access"),
    path("office/accounts/access/<int:pk>/remove/", accounts.take_access, name="take_access"),
    path("office/people/", people.index, name="people"),
    path("office/people/new/", people.new, name="new_person"),
    path("office/people/<int:pk>/", people.edit, name="person"),
]
