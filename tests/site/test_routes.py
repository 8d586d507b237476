from django.urls import URLResolver, get_resolver

from portal.accounts.access import rule_of


def routes(patterns, prefix=""):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern), pattern.callback


ROUTES = list(routes(get_resolver().url_patterns))


def test_every_route_states_who_may_use_it():
    assert [path for path, view in ROUTES if rule_of(view) is None] == []


def test_no_office_route_admits_a_customer_or_lets_an_auditor_write():
    rules = {path: rule_of(view) for path, view in ROUTES if path.startswith("office/")}
    assert rules
    assert [
        path for path, rule in rules.items() if "customer" in rule.read | rule.write or "auditor" in rule.write
    ] == []
