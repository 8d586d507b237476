from typing import Any

from gunicorn.glogging import Logger


class Log(Logger):
    """Gunicorn's lines go through the portal's handler, which formats them and hides secret paths."""

    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True
