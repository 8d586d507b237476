"""SQLite's own errors do not pass through Django, so no command would otherwise explain them."""

import sqlite3
from types import SimpleNamespace

import pytest

from portal.errors import Refusal
from portal.hosting import snapshots


@pytest.fixture(autouse=True)
def database(monkeypatch):
    own = sqlite3.connect(":memory:")
    monkeypatch.setattr(
        snapshots, "connection", SimpleNamespace(vendor="sqlite", ensure_connection=int, connection=own)
    )
    yield
    own.close()


def test_a_snapshot_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(Refusal, match="could not be copied: unable to open"):
        snapshots.save(tmp_path / "absent" / "database")


def test_a_snapshot_that_is_no_database_is_refused(tmp_path):
    (file := tmp_path / "database").write_bytes(bytes(range(256)) * 64)
    with pytest.raises(Refusal, match="could not be copied: file is not a database"):
        snapshots.load(file)
