from allauth.account.signals import password_reset
from allauth.mfa.models import Authenticator
from django.db.models.signals import post_delete, post_save
from django.utils import timezone

from portal.accounts.models import User
from portal.api import operations, tasks
from portal.jobs import schedule
from portal.ui import panels

post_save.connect(operations.follow_login, User)
post_delete.connect(operations.follow_second_factor, Authenticator)
password_reset.connect(operations.follow_password_reset)
schedule.daily(tasks.daily)
panels.add(
    "profile",
    "api/profile_panel.html",
    lambda user, _: {"count": operations.active(timezone.now()).filter(user=user).count()},
    order=90,
)
