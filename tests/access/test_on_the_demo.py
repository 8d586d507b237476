"""The database's own refusals, on the demo's records."""

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import F
from django.test import TestCase

from portal.accounts.models import User
from portal.db.append_only import guarded_tables
from tests.support.api import issue

# A copy of a row, with any changes, and the constraint or columns that refuse it.
NEVER_TWICE = [
    ("ledger.PostedLine", {"key": None}, {}, "posted_once|sequence"),
    ("payments.Payment", {"run__isnull": False}, {"serial": None}, "one_payment_a_|payee_id"),
    ("metering.Read", {"replaced_by": None}, {}, "one_current_read|meter_id"),
    ("metering.IntervalBlock", {"replaced_by": None}, {}, "one_current_block|meter_id"),
    ("market.PriceBlock", {"replaced_by": None}, {}, "one_price_block|location"),
    ("riders.Bill", {"replaced_by": None}, {}, "one_bill|account_id"),
    ("accounts.AccountLink", {}, {}, "one_link|user_id"),
]
NEVER_SO = [
    ("payments.Payment", {"amount": 0}, "payment_is_positive"),
    ("payments.Payment", {"status": "approved", "approved_by": None}, "released_only_once_approved"),
    ("adjustments.Adjustment", {"status": "approved", "decided_by": F("entered_by")}, "adjustment_takes_two_people"),
    ("enrollment.Enrollment", {"end": "1990-01-01"}, "enrollment_runs_forward"),
    ("metering.Read", {"start": "2999-01-01"}, "read_runs_forward"),
    ("events.Event", {"end": "1990-01-01T00:00Z"}, "event_runs_forward"),
    ("accounts.User", {"role": "root"}, "known_role"),
    ("api.Token", {"role": "root"}, "token_has_a_known_role"),
    ("api.Token", {"expires_at": F("created_at")}, "token_runs_forward"),
]


class TestOnTheDemo(TestCase):
    @classmethod
    def setUpTestData(cls):
        call_command("load_demo")

    def test_the_database_refuses_to_change_or_delete_what_is_append_only(self):
        tables, tried = [table for app in apps.get_app_configs() for table in guarded_tables(app)], set()
        with connection.cursor() as cursor:
            for table in tables:
                cursor.execute(f"SELECT count(*) FROM {table}")
                # SQLite's triggers fire for each row, and PostgreSQL's even with none.
                if not cursor.fetchone()[0] and connection.vendor == "sqlite":
                    cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = %s", [table])
                    assert {(f"{table}_no_update",), (f"{table}_no_delete",)} <= set(cursor.fetchall())
                    continue
                key = connection.introspection.get_primary_key_column(cursor, table)
                for statement in (f"UPDATE {table} SET {key} = {key}", f"DELETE FROM {table}"):
                    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
                        cursor.execute(statement)
                tried.add(table)
        assert {"ledger_postedline", "ledger_movement", "audit_auditevent", "applications_signature"} <= tried

    def test_the_database_refuses_a_second_copy_and_a_state_that_the_rules_forbid(self):
        issue(User.objects.get(email="admin@demo.example"))
        for label, which, changes, refusal in NEVER_TWICE:
            row = apps.get_model(label).objects.filter(**which).earliest("pk")
            vars(row).update(changes, id=None)
            with pytest.raises(IntegrityError, match=refusal), transaction.atomic():
                type(row).objects.bulk_create([row])
        for label, changes, refusal in NEVER_SO:
            rows = apps.get_model(label).objects
            with pytest.raises(IntegrityError, match=refusal), transaction.atomic():
                rows.filter(pk=rows.earliest("pk").pk).update(**changes)
        line = apps.get_model("ledger.PostedLine").objects.earliest("pk")
        line.pk, line.sequence, line.key, line.debit = None, 9999, None, line.credit
        with pytest.raises(IntegrityError, match="has_two_sides"), transaction.atomic():
            type(line).objects.bulk_create([line])
