import io
from pathlib import Path

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from portal.accounts.models import Account
from portal.imports.kinds import KINDS
from portal.imports.models import Import
from tests.support.data import export, load

pytestmark = pytest.mark.django_db
SAMPLES = Path(__file__).parents[2] / "samples"
SAMPLE_KINDS = ["accounts", "meters", "enrollments", "reads", "intervals", "prices", "average-prices", "market-charges"]
HOME = "account,name,class,state,retail\n001,Home,residential,NM,no"


def run(*arguments):
    call_command(*map(str, arguments), stdout=(output := io.StringIO()), stderr=output)
    return output.getvalue()


def import_samples():
    return [run("import_data", kind, SAMPLES / f"{kind}.csv") for kind in SAMPLE_KINDS]


def test_the_samples_settle_as_the_readme_says():
    import_samples()
    assert "Held" not in run("settle", "2024-03")
    amounts = {(row["enrollment"], row["kind"]): row["amount"] for row in export("lines", "--month", "2024-03")}
    assert amounts["SOL-1001", "rec_payment"] == "72.16"  # 902 kWh × $0.08
    assert amounts["SOL-1001", "excess_energy"] == "9.11"  # (655 − 310) kWh × $26.41 ÷ 1000
    assert amounts["QF-1001", "market_charges"] == "-9.25"
    assert [row["payee"] for row in export("payments")] == ["00001001", "00001003", "00001004"]


def test_importing_a_file_twice_changes_nothing():
    import_samples()
    assert [text for text in import_samples() if ": 0 added, 0 replaced" not in text] == []


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(tmp_path, suffix):
    import_samples()
    load("schedules", "enrollment,start,mwh,submitted_at\nQF-1001,2024-03-30 01:00,1.25,2024-03-29 09:00")
    for kind in [*(kind for kind in SAMPLE_KINDS if kind != "prices"), "schedules"]:
        path = tmp_path / f"{kind}.{suffix}"
        run("export_data", kind, "--output", path, *(["--meter", "M-1004"] if kind == "intervals" else []))
        assert ": 0 added, 0 replaced" in run("import_data", kind, path)
        assert Import.objects.latest("id").unchanged


def test_a_dry_run_stores_nothing():
    assert "4 added" in run("import_data", "accounts", SAMPLES / "accounts.csv", "--dry-run")
    assert (Account.objects.count(), Import.objects.count()) == (0, 0)


def test_one_bad_file_does_not_stop_the_others(tmp_path):
    with pytest.raises(CommandError, match="2 of 3 files refused"):
        run("import_data", "accounts", tmp_path / "absent.csv", SAMPLES / "meters.csv", SAMPLES / "accounts.csv")
    assert Account.objects.count() == 4


def test_a_replaced_value_is_kept_and_an_absent_column_is_left_alone():
    load("accounts", HOME)
    record = load("accounts", "account,name,class,state\n001,New Name,Residential,new mexico")
    assert list(record.replacements.values_list("record", "field", "old", "new")) == [
        ("001", "name", "Home", "New Name")
    ]
    assert Account.objects.get().retail is False


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)"])
def test_text_that_looks_like_a_formula_stays_text(tmp_path, name):
    load("accounts", HOME.replace("Home", name))
    assert export("accounts")[0]["name"] == f"'{name}"
    run("export_data", "accounts", "--format", "xlsx", "--output", tmp_path / "out")
    cell = openpyxl.load_workbook(io.BytesIO((tmp_path / "out").read_bytes())).active["B2"]
    assert (cell.value, cell.data_type) == (name, "s")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["export_data", "intervals"], "needs --meter"),
        (["export_data", "intervals", "--meter", "X"], "no meter 'X'"),
        (["export_data", "lines", "--month", "March"], "YYYY-MM"),
        (["export_data", "holds", "--month", "2024-01"], "does not apply"),
        (["export_data", "lines", "--format", "xlsx"], "needs --output"),
        (["settle", "2024-13"], "YYYY-MM"),
        (["settle", "2150-01"], "has not begun"),
    ],
)
def test_a_bad_command_says_why(arguments, cause):
    with pytest.raises(CommandError, match=cause):
        run(*arguments)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_templates_import_as_they_are(client, staff, suffix):
    client.force_login(staff)
    import_samples()
    for kind in ["accounts", "meters", "reads", "intervals", "average-prices", "schedules", "market-charges"]:
        content = b"".join(client.get(f"/office/files/import/{kind}/template.{suffix}").streaming_content)
        assert load(kind, content).first_rows["columns"] == KINDS[kind].column_names
