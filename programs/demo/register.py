from typing import Any

from portal.site.models import Utility
from portal.ui import panels
from programs.demo.people import LOGINS, PASSWORD


def logins(*_: Any) -> dict[str, Any] | None:
    return {"logins": LOGINS, "password": PASSWORD} if Utility.current().is_demo else None


panels.add("sign-in", "demo/logins.html", logins)
