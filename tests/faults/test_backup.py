"""The whole machine lost, and a backup all that is left."""

from tests.faults.rig.site import LINES, Site


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_backup_taken_in_the_middle_of_a_run_restores_and_the_run_goes_on_to_the_same_books(site, undisturbed):
    site.close_gate("before", LINES, past=(lines := site.count(LINES)) + 1)
    settling = site.start("settle", "2024-02")
    site.wait_at_gate()
    site.command("backup", backup := site.folder / "backup.zip")
    site.kill(settling)
    assert backup.stat().st_mode & 0o777 == 0o600

    with Site(site.folder / "new") as new:
        assert "ok      Balances are the sum of their entries" in new.command("restore", backup)
        assert lines < new.count(LINES) < len(undisturbed["lines"])
        assert new.books() == site.books()
        assert files_in(new.data / "uploads") == files_in(site.data / "uploads") != {}
        assert (new.data / "secret-key").read_text() == (site.data / "secret-key").read_text()
        assert (new.data / "encryption-key").read_text().split()[0] == (site.data / "encryption-key").read_text()
        new.worker()
        new.assert_recovers(undisturbed)
