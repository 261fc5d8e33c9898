"""The presets of the caches that run on Redis, against those packages and a real server."""

import importlib
import importlib.util
import os
import uuid

import numpy as np
import pytest

import simcache as sc
from simcache import presets

SECOND = 10_000
"""Redis's seconds in one of the trace's. No entry then expires by itself while a test runs."""

PASS_TIME = """
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. ':*')) do
    local left = redis.call('PTTL', key)
    if left >= 0 then redis.call('PEXPIRE', key, left - tonumber(ARGV[2])) end
end
"""
"""Shortens the lifetimes of an index's entries. Redis deletes those that reach zero."""


class Server:
    """One index on the server, with a clock that the test moves."""

    def __init__(self, port):
        self.url, self.name = f"redis://127.0.0.1:{port}", f"test{uuid.uuid4().hex}"
        self.client = needs("redis").Redis.from_url(self.url, socket_timeout=30)

    def keys(self):
        return self.client.keys(f"{self.name}:*")

    def replay(self, trace, ask):
        """What served each request, or -1. `ask(item, scope)` finds an item or stores this one."""
        served, scopes = [], np.zeros(len(trace), int) if trace.scopes is None else trace.scopes
        gaps = np.diff(trace.times, prepend=trace.times[0])
        for item, scope, gap in zip(trace.items.tolist(), scopes.tolist(), gaps, strict=True):
            self.client.eval(PASS_TIME, 0, self.name, int(gap * SECOND * 1000))
            served.append(ask(item, scope))
        return served


def needs(package):
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"needs {package}, from the dev extra")
    return importlib.import_module(package)


@pytest.fixture
def server():
    if not (port := os.environ.get("SIMCACHE_TEST_REDIS_PORT")):
        pytest.skip("needs a Redis with vector search at SIMCACHE_TEST_REDIS_PORT; see .ci/run")
    server = Server(int(port))
    yield server
    if server.name in map(os.fsdecode, server.client.execute_command("FT._LIST")):
        server.client.execute_command("FT.DROPINDEX", server.name, "DD")
    server.client.close()


@pytest.fixture
def catalog(clusters):
    return clusters()[1]


@pytest.fixture
def embed(catalog):
    """A prompt is an item's number. The packages also embed a sentence, to learn the dimension."""
    return lambda text: catalog.vectors[int(text) if text.isdigit() else 0].tolist()


@pytest.fixture
def log(clusters):
    """Makes 250 requests, zero to two seconds apart, in some number of scopes."""

    def make(scopes):
        rng = np.random.default_rng(0)
        times = np.cumsum(rng.integers(3, size=250))
        tenants = rng.integers(scopes, size=250) if scopes > 1 else None
        return sc.Trace(clusters()[0].items[:250], times, scopes=tenants)

    return make


@pytest.fixture
def redisvl(server, embed):
    needs("redisvl")
    from redisvl.extensions.cache.llm import SemanticCache
    from redisvl.query.filter import Tag
    from redisvl.utils.vectorize import CustomVectorizer

    def start(**settings):
        cache = SemanticCache(
            server.name,
            vectorizer=CustomVectorizer(embed),
            filterable_fields=[{"name": "tenant", "type": "tag"}],
            redis_client=server.client,
            **settings,
        )

        def ask(item, scope):
            if hits := cache.check(str(item), filter_expression=Tag("tenant") == f"t{scope}"):
                return int(hits[0]["response"])
            cache.store(str(item), str(item), filters={"tenant": f"t{scope}"})
            return -1

        return ask

    return start


@pytest.fixture
def litellm(server, embed, monkeypatch):
    """Makes the cache. What it embeds is appended to its list `prompts`."""
    monkeypatch.setenv("LITELLM_LOCAL_MODEL_COST_MAP", "True")  # Or it downloads a price list.
    needs("litellm")
    from litellm.caching.caching import Cache
    from litellm.caching.redis_semantic_cache import RedisSemanticCache

    prompts = []

    def embedding(_, prompt, **__):
        prompts.append(prompt)
        return embed(prompt)

    monkeypatch.setattr(RedisSemanticCache, "_get_embedding", embedding)

    def start(**settings):
        names = {"redis_url": server.url, "redis_semantic_cache_index_name": server.name}
        cache = Cache(type="redis-semantic", **names, **settings)
        cache.prompts = prompts
        return cache

    return start


@pytest.fixture
def langchain(server, embed):
    package = needs("langchain_redis")
    from langchain_core.embeddings import Embeddings
    from langchain_core.outputs import Generation

    class Lookup(Embeddings):
        def embed_query(self, text):
            return embed(text)

        def embed_documents(self, texts):
            return list(map(embed, texts))

    def start(**settings):
        cache = package.RedisSemanticCache(
            Lookup(), name=server.name, redis_client=server.client, **settings
        )

        def ask(item, scope):
            if found := cache.lookup(str(item), f"model {scope}"):
                return int(found[0].text)
            cache.update(str(item), f"model {scope}", [Generation(text=str(item))])
            return -1

        return ask

    return start


def chat(cache, item, **request):
    request = {"model": "small", "messages": [{"role": "user", "content": str(item)}]} | request
    if found := cache.get_cache(**request):
        return found["item"]
    cache.add_cache({"item": item}, **request)
    return -1


def served_by(policy, trace, catalog):
    run = sc.simulate(policy, trace, catalog, record=True)
    assert min(run.exact_hits, run.approximate_hits, run.misses) > 0
    assert (run.expirations > 0) == np.isfinite(policy.ttl)
    return run.served_by.tolist()


@pytest.mark.parametrize(("ttl", "scopes"), [(None, 1), (30, 1), (60, 4)])
def test_redisvl_hit_for_hit(server, redisvl, log, catalog, ttl, scopes):
    real = server.replay(log(scopes), redisvl(distance_threshold=0.15, ttl=ttl and ttl * SECOND))
    assert real == served_by(presets.redisvl(0.15, ttl), log(scopes), catalog)


@pytest.mark.parametrize(("ttl", "scopes"), [(None, 1), (30, 1), (90, 6)])
def test_litellm_hit_for_hit(server, litellm, log, catalog, ttl, scopes):
    cache = litellm(similarity_threshold=0.85, ttl=ttl and ttl * SECOND)
    tenants = ({"metadata": {f"user_api_key{part}": "a"}} for part in ("", "_team_id", "_org_id"))
    requests = [{}, {"model": "large"}, {"temperature": 0.5}, *tenants]
    real = server.replay(log(scopes), lambda item, scope: chat(cache, item, **requests[scope]))
    assert real == served_by(presets.litellm(0.85, ttl), log(scopes), catalog)


def test_langchain_hit_for_hit(server, langchain, log, catalog):
    real = server.replay(log(1), langchain(ttl=30 * SECOND))
    assert real == served_by(presets.langchain_redis(ttl=30), log(1), catalog)


def test_in_langchain_another_model_hides_an_entry(langchain, catalog):
    ask, near = langchain(), int(catalog.neighbors(0.2).indices[1])
    assert [ask(near, 0), ask(0, 0), ask(0, 1), ask(0, 0)] == [-1, near, -1, -1]


@pytest.mark.parametrize("is_advised", [False, True])
def test_exact_repeats_need_the_least_threshold(redisvl, is_advised):
    settings = presets.to_redisvl(sc.SimLRU(1, 0)) if is_advised else {"distance_threshold": 0}
    ask, items = redisvl(**settings), list(range(60))
    assert {ask(item, 0) for item in items} == {-1}
    assert ([ask(item, 0) for item in items] == items) == is_advised


def test_redisvl_refuses_a_fractional_ttl(redisvl):
    with pytest.raises(ValueError, match="TTL must be an integer"):
        redisvl(ttl=1.5)


@pytest.mark.parametrize("ttl", [0.5, 1000.9])
def test_litellm_rounds_a_ttl_down(server, litellm, ttl):
    chat(litellm(similarity_threshold=0.9, ttl=ttl), 0)
    with pytest.warns(UserWarning, match="whole seconds"):
        policy = presets.litellm(0.9, ttl)
    left = server.client.pttl(*server.keys())
    assert policy.ttl == np.inf if left == -1 else 900_000 < left <= 1000 * policy.ttl == 10**6


def test_litellm_embeds_all_messages_and_skips_long_chats(server, litellm):
    cache, system = litellm(similarity_threshold=0.9), {"role": "system", "content": "Be brief."}
    chat(cache, 0, messages=[system] * 5)
    assert server.keys() == []
    chat(cache, 0, messages=[system, {"role": "user", "content": "Hello"}])
    assert "Be brief." in cache.prompts[-1]
    assert "Hello" in cache.prompts[-1]
