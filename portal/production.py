"""What production asks of its environment. The settings call this before anything is made or opened."""

from collections.abc import Iterator, Mapping
from urllib.parse import urlsplit

SHORTEST_KEY = 50
MAKE_A_KEY = "python3 -c 'import secrets; print(secrets.token_urlsafe(50))'"
NEEDED = {
    "RIDERBOOK_SECRET_KEY": "It signs sessions and links.",
    "RIDERBOOK_ENCRYPTION_KEYS": "They encrypt bank, tax and sign-in secrets.",
    "RIDERBOOK_BASE_URL": "It is the https address at which people reach the portal.",
    "RIDERBOOK_DATA_DIR": "It is the folder that every server and worker shares.",
    "DATABASE_URL": "It names the PostgreSQL database.",
    "REDIS_URL": "It names the Redis that wakes workers.",
    "EMAIL_URL": "Nobody can sign up or reset a password without mail.",
    "RIDERBOOK_FROM_EMAIL": "It is the sender of mail.",
}


def problems(environment: Mapping[str, str], *, debug: bool) -> Iterator[str]:
    """These never quote a value, since they are logged."""
    given = {name: environment.get(name, "").strip() for name in NEEDED}
    yield from (f"{name} is not set. {why}" for name, why in NEEDED.items() if not given[name])
    # Later encryption keys only decrypt, and an old one cannot be made longer.
    keys = {name: given[name] for name in ("RIDERBOOK_SECRET_KEY", "RIDERBOOK_ENCRYPTION_KEYS") if given[name]}
    if "RIDERBOOK_ENCRYPTION_KEYS" in keys:
        keys["RIDERBOOK_ENCRYPTION_KEYS"] = keys["RIDERBOOK_ENCRYPTION_KEYS"].split(",")[0]
    for name, key in keys.items():
        if len(key) < SHORTEST_KEY or len(set(key)) < 10:
            yield f"{name} needs a random key of at least {SHORTEST_KEY} characters. Make one with: {MAKE_A_KEY}"
    if len(set(keys.values())) < len(keys):
        yield "RIDERBOOK_SECRET_KEY is also the encryption key. Give each its own, so that it can be changed."
    if (address := given["RIDERBOOK_BASE_URL"]) and not _is_https_host(address):
        yield "RIDERBOOK_BASE_URL must be https:// and a host name, with no path."
    if given["DATABASE_URL"] and not given["DATABASE_URL"].startswith(("postgres://", "postgresql://")):
        yield "DATABASE_URL must begin with postgres://."
    if debug:
        yield "RIDERBOOK_DEBUG is on, and debug pages show secrets."


def _is_https_host(address: str) -> bool:
    parts = urlsplit(address)
    return parts.scheme == "https" and bool(parts.hostname) and not parts.path.strip("/")


def require_safe(environment: Mapping[str, str], *, debug: bool) -> None:
    if found := list(problems(environment, debug=debug)):
        raise SystemExit("\n  ".join(["Riderbook will not run in production like this:", *found]))
