from django.db import connection
from django.db.models.signals import post_migrate

from portal.jobs import schedule
from portal.stamps import triggers

post_migrate.connect(triggers.install)
schedule.every(triggers.add_up, 15, lambda: connection.vendor == "postgresql")
