import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
application = get_wsgi_application()

if settings.PRODUCTION:
    # Another WSGI server must meet the refusals that `serve` does.
    from portal.commands import require_fit_to_work

    require_fit_to_work()
    connections.close_all()
