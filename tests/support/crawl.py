"""Finding real records for the API's routes, by reading the API."""

import re

from portal.api.resources import ENDPOINTS

SPREAD = 4


def _spread(rows):
    return rows[:: max(1, len(rows) // SPREAD)] + rows[-1:]


def records(api):
    """Values for the parts of a route, by the start of the route that they fit."""
    found = {}
    for path, methods in ENDPOINTS.items():
        if "<" not in path and "GET" in methods and (response := api.get(path)).status_code == 200:
            found[f"{path}<int:id>/"] = [{"id": r["id"]} for r in _spread(response.json()["results"]) if "id" in r]

    def inside(route, more, parts):
        found[route + more] = [{**own, **part} for own in found[route] for part in parts(api.read, fill(route, own))]

    applications = "applications/<int:id>/"
    for name in ("moves", "steps"):
        inside(applications, f"{name}/<slug:code>/", lambda read, p, n=name: [{"code": r["code"]} for r in read(p)[n]])
    for name in ("document", "agreement"):
        more = f"{name}s/<int:{name}_id>/"
        inside(applications, more, lambda read, p, n=name: [{f"{n}_id": r["id"]} for r in read(p)[f"{n}s"]])
    inside(
        "accounts/<int:id>/",
        "statements/<month:month>/",
        lambda read, p: [{"month": r["month"]} for r in read(f"{p}statements/")["results"][:1]],
    )
    inside(
        "events/<int:id>/",
        "enrollments/<int:enrollment_id>/",
        lambda read, p: [{"enrollment_id": r["id"]} for r in read(f"{p}enrollments/")["results"][:1]],
    )
    found["interruptions/<int:id>/"] = [{"id": row["id"]} for row in api.rows("events/", program="ico")]
    found["enrollments/<int:id>/schedule/"] = [{"id": row["id"]} for row in api.rows("enrollments/", program="qf-tx")]
    found["import-batches/<uuid:id>/"] = [{"id": row["batch"]} for row in api.rows("imports/", limit=2)]
    found["tiers/<slug:ladder>/"] = [{"ladder": row["code"], "number": 1} for row in api.rows("tiers/")]
    return found


def parts_for(route, found):
    start = max((start for start in found if route.startswith(start)), key=len, default=None)
    names = re.findall(r"<\w+:(\w+)>", route)
    return [{n: parts[n] for n in names} for parts in found.get(start, [{}]) if set(names) <= set(parts)]


def fill(route, parts):
    return re.sub(r"<\w+:(\w+)>", lambda part: str(parts[part[1]]), route)


def crawl(api):
    """The paths that answer, for each endpoint that reads."""
    found, paths = records(api), {}
    for route, methods in ENDPOINTS.items():
        if "GET" in methods:
            statuses = {(path := fill(route, parts)): api.get(path).status_code for parts in parts_for(route, found)}
            assert set(statuses.values()) <= {200, 403, 404}, statuses
            if good := [path for path, status in statuses.items() if status == 200]:
                paths[methods["GET"]] = good
    return paths
