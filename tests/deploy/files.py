"""What the files in deploy/ say, read as their tools would read them."""

import re
import shlex

from tests.support.server import ROOT

DEPLOY = ROOT / "deploy"
KEYS = {
    "RIDERBOOK_SECRET_KEY": "a-test-secret-0123456789" * 3,
    "RIDERBOOK_ENCRYPTION_KEYS": "a-test-key-0123456789" * 3,
}


def example_environment():
    return dict(word.split("=", 1) for word in shlex.split((DEPLOY / "env.example").read_text(), comments=True))


def filled_in():
    return example_environment() | KEYS | {"EMAIL_URL": "smtp://127.0.0.1:25"}


def unit_command(name):
    unit = (DEPLOY / "systemd" / f"riderbook-{name}.service").read_text()
    return shlex.split(re.search(r"^ExecStart=/opt/riderbook/bin/riderbook (.*)$", unit, re.MULTILINE)[1])
