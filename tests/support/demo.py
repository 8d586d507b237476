"""Walking the portal by its links."""

import html
import re
from collections import Counter, deque
from datetime import UTC, datetime
from urllib.parse import urljoin, urlsplit

from django.urls import resolve

# What the demo shows depends on the day, so tests of its pages load it at this moment.
DEMO_MOMENT = datetime(2026, 12, 20, 5, tzinfo=UTC)


def walk(client, each_route=3, skip=lambda url: False):
    """Each page reached from the home page, with its response: `each_route` of a route, with and without a query.

    Links are taken in the order in which they are met, so the walk does not depend on the ids that records were given.
    """
    opened, waiting, seen = Counter(), deque(["/"]), {"/"}
    while waiting:
        url = waiting.popleft()
        parts = urlsplit(url)
        opened[route := (resolve(parts.path).route, "export=" in parts.query, bool(parts.query))] += 1
        if opened[route] > each_route or skip(url):
            continue
        response = client.get(url, follow=True)
        content = response.getvalue()
        yield url, response
        if "html" in response["Content-Type"]:
            for found in re.findall(r'<a [^>]*href="([/?][^"#]*)', content.decode()):
                if (link := urljoin(url, html.unescape(found))) not in seen:
                    seen.add(link)
                    waiting.append(link)
