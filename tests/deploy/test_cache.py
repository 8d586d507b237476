import runpy

import pytest
from django.core.cache import CacheHandler

import portal.settings
from portal.hosting import cache as module
from tests.support.server import OwnRedis


@pytest.mark.postgres
def test_counts_go_on_in_the_process_while_redis_is_down_and_return_to_it_afterwards(monkeypatch):
    monkeypatch.setattr(module, "REST_SECONDS", 0)
    with OwnRedis() as redis:
        cache = module.RedisOrLocalCache(redis.url, {})
        redis.kill()
        assert (cache.add("tries", 0), cache.add("tries", 9), cache.incr("tries"), cache.get("tries")) == (
            True,
            False,
            1,
            1,
        )
        redis.start()
        assert cache.get("tries") is None
        cache.set("tries", 5)
        assert module.RedisOrLocalCache(redis.url, {}).incr("tries") == 6


def test_without_redis_a_count_of_wrong_passwords_outlasts_many_other_counts(monkeypatch):
    monkeypatch.setenv("REDIS_URL", "")
    cache = CacheHandler(runpy.run_path(portal.settings.__file__)["CACHES"])["default"]
    cache.set("wrong-passwords", 5)
    cache.set_many({f"another-{n}": 1 for n in range(5000)})
    assert cache.get("wrong-passwords") == 5
    cache.clear()
