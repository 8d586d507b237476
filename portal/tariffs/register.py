from django.apps import apps
from django.db.models.signals import post_migrate

from portal.accounts.access import OFFICE
from portal.tariffs.operations import load_filed_values
from portal.ui import navigation

post_migrate.connect(load_filed_values, sender=apps.get_app_config("tariffs"))
navigation.add("Tariffs", "tariffs:index", OFFICE, group=navigation.SET_UP, order=10)
