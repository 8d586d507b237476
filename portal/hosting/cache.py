"""The cache holds only counts of attempts and results that can be had again, so the portal goes on without Redis."""

import logging
import time
from typing import Any

from django.core.cache.backends.base import DEFAULT_TIMEOUT
from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

logger = logging.getLogger(__name__)
REST_SECONDS = 5


class RedisOrLocalCache(RedisCache):
    """While Redis is out of reach each process counts for itself, so limits loosen but still hold."""

    def __init__(self, server: str, params: dict[str, Any]) -> None:
        super().__init__(server, params)
        self._local = LocMemCache("while Redis is down", {"OPTIONS": {"MAX_ENTRIES": 100_000}})
        self._resting_until = 0.0

    def _either(self, method: str, *arguments: Any) -> Any:
        if time.monotonic() >= self._resting_until:
            try:
                return getattr(super(), method)(*arguments)
            except RedisError as error:
                self._resting_until = time.monotonic() + REST_SECONDS
                logger.warning("Redis is out of reach (%s). This process counts for itself.", type(error).__name__)
        return getattr(self._local, method)(*arguments)

    def add(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> Any:
        return self._either("add", key, value, timeout, version)

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        return self._either("get", key, default, version)

    def set(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> None:
        self._either("set", key, value, timeout, version)

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> Any:
        return self._either("incr", key, delta, version)

    def delete(self, key: Any, version: int | None = None) -> Any:
        return self._either("delete", key, version)
