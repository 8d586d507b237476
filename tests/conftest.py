import os

import pytest
from django.apps import apps
from django.core.cache import cache
from django.core.management.commands import flush
from django.db import connection
from hypothesis import HealthCheck, settings

from portal.accounts.models import Role
from portal.db.append_only import guarded_tables
from tests.support.people import person

pytest_plugins = ["tests.support.browser", "tests.support.server"]
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("postgres") and connection.vendor != "postgresql":
        pytest.skip("needs PostgreSQL: set DATABASE_URL")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("RIDERBOOK_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"RIDERBOOK_NO_SKIPS is set, and: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def flush_past_the_guards():
    """Tests that commit are cleaned up by a flush, which the append-only guards would refuse. It puts them back."""
    handle = flush.Command.handle

    def unguarded(self, **options):
        with connection.cursor() as cursor:
            for table in (table for app in apps.get_app_configs() for table in guarded_tables(app)):
                if connection.vendor == "postgresql":
                    cursor.execute(f"DROP TRIGGER append_only ON {table}")
                else:
                    cursor.execute(f"DROP TRIGGER {table}_no_delete")
        return handle(self, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush.Command, "handle", unguarded)
        yield


@pytest.fixture(autouse=True)
def forget_rate_limits():
    cache.clear()


@pytest.fixture
def staff(db):
    return person(Role.STAFF)


@pytest.fixture
def admin(db):
    return person(Role.ADMIN)


@pytest.fixture
def auditor(db):
    return person(Role.AUDITOR)
