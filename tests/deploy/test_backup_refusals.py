"""What `backup` and `restore` refuse. tests/faults/test_backup.py takes a real one through both."""

import json
from zipfile import ZipFile

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from portal.hosting import installation, snapshots
from portal.hosting.models import Installation

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def folders(settings, tmp_path, monkeypatch):
    """The test's database is inside a transaction, which no snapshot would see."""
    monkeypatch.setattr(snapshots, "save", lambda file: file.write_bytes(bytes(range(256)) * 64))
    monkeypatch.setattr(snapshots, "load", lambda file: pytest.fail("The database was touched."))
    settings.DATA_DIR, settings.MEDIA_ROOT, settings.ENCRYPTION_KEYS = tmp_path / "a", tmp_path / "a/uploads", ["key"]
    settings.MEDIA_ROOT.mkdir(parents=True)
    (settings.MEDIA_ROOT / "upload").write_text("kept")
    (settings.DATA_DIR / "encryption-key").write_text("key")


@pytest.fixture
def refusal(settings, tmp_path, monkeypatch):
    """Why a restore on a new machine is refused, having changed nothing there."""

    def restore(backup):
        settings.DATA_DIR, settings.MEDIA_ROOT, settings.ENCRYPTION_KEYS = tmp_path / "b", tmp_path / "b/uploads", ["b"]
        settings.DATA_DIR.mkdir(exist_ok=True)
        monkeypatch.setattr(connection.introspection, "table_names", list)
        with pytest.raises(CommandError) as refused:
            call_command("restore", backup)
        assert list(settings.DATA_DIR.iterdir()) == []
        return str(refused.value)

    return restore


def backed_up(folder, *options):
    call_command("backup", folder, *options)
    (backup,) = folder.glob("riderbook-*.zip")
    return backup


def test_neither_replaces_anything(tmp_path):
    with pytest.raises(CommandError, match="never replaces a file"):
        call_command("backup", backup := backed_up(tmp_path))
    with pytest.raises(CommandError, match="The database is not empty"):
        call_command("restore", backup)


def test_a_backup_that_fails_leaves_no_file(tmp_path, monkeypatch):
    def fill_the_disk(file):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(snapshots, "save", fill_the_disk)
    with pytest.raises(CommandError, match="No space left"):
        call_command("backup", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_backup_is_not_taken_beside_the_wrong_uploads_folder(tmp_path):
    Installation.objects.create(id=1, key_prints=[installation.key_print("key")])
    with pytest.raises(CommandError, match="not this database's uploads folder"):
        call_command("backup", tmp_path)


def test_a_backup_without_keys_holds_none_and_is_not_restored_without_them(tmp_path, refusal):
    with ZipFile(backup := backed_up(tmp_path, "--without-keys")) as archive:
        assert archive.namelist() == ["database", "uploads/upload", "manifest.json"]
    assert "lacks 1 key" in refusal(backup)


@pytest.mark.parametrize("harm", [lambda b: b[:-30], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:], lambda b: b""])
def test_a_damaged_backup_is_refused(tmp_path, refusal, harm):
    (backup := backed_up(tmp_path)).write_bytes(harm(backup.read_bytes()))
    assert "is damaged or is not a backup" in refusal(backup)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"format": 2, "more": 1}, "from a newer Riderbook"),
        ({"migrations": ["jobs.9999_later"]}, "which has jobs.9999_later"),
        ({"engine": "Another"}, "is of Another, and cannot be restored into"),
        ({"uploads": 2}, "files are missing"),
    ],
)
def test_a_backup_that_this_installation_cannot_use_is_refused(tmp_path, refusal, change, why):
    with ZipFile(backed_up(tmp_path)) as old, ZipFile(tmp_path / "changed.zip", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, json.dumps(json.loads(content) | change) if name == "manifest.json" else content)
    assert why in refusal(tmp_path / "changed.zip")
