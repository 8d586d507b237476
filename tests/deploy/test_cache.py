import pytest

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
