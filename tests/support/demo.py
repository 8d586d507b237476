"""Walking the portal by its links."""

import html
import re
from collections import Counter
from urllib.parse import urljoin, urlsplit

from django.urls import resolve


def walk(client, each_route=3):
    """Each page reached from the home page, with its response: `each_route` of a route, with and without a query."""
    opened, waiting, seen = Counter(), ["/"], {"/"}
    while waiting:
        url = waiting.pop(0)
        parts = urlsplit(url)
        opened[route := (resolve(parts.path).route, "export=" in parts.query, bool(parts.query))] += 1
        if opened[route] > each_route:
            continue
        response = client.get(url, follow=True)
        content = response.getvalue()
        yield url, response
        if "html" in response["Content-Type"]:
            found = re.findall(r'<a [^>]*href="([/?][^"#]*)', content.decode())
            links = {urljoin(url, html.unescape(link)) for link in found} - seen
            seen |= links
            waiting = sorted([*waiting, *links])
