import importlib.util
import math

import numpy as np
import pytest

import simcache as sc
from refusals import check_refusals
from simcache import presets

pytestmark = pytest.mark.filterwarnings("ignore:::gptcache.manager.scalar_data.sql_storage")


@pytest.fixture
def real_gptcache(monkeypatch, tmp_path):
    """Replays requests through the real package, and returns what served each, or -1."""
    for name in ("gptcache", "faiss", "sqlalchemy", "cachetools", "requests"):
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"needs {name}, from the dev extra")
    import faiss
    import gptcache.utils

    faiss.omp_set_num_threads(1)

    def refuse(package, *_):
        pytest.fail(f"GPTCache tried to install {package}")

    monkeypatch.setattr(gptcache.utils, "prompt_install", refuse)
    from gptcache.adapter.adapter import adapt
    from gptcache.manager import CacheBase, VectorBase, get_data_manager
    from gptcache.similarity_evaluation import SearchDistanceEvaluation

    def replay(
        requests,
        vectors,
        max_size,
        similarity_threshold,
        clean_size=None,
        *,
        eviction="LRU",
        **request,
    ):
        cache = gptcache.Cache()
        index = VectorBase("faiss", dimension=vectors.shape[1], index_path=str(tmp_path / "index"))
        store = CacheBase("sqlite", sql_url="sqlite:///:memory:")
        # It would write the index at exit.
        monkeypatch.setattr(index, "flush", lambda: None)
        cache.init(
            pre_embedding_func=lambda data, **_: data["prompt"],
            embedding_func=lambda prompt, **_: vectors[int(prompt)].astype(np.float32),
            data_manager=get_data_manager(
                store, index, max_size=max_size, clean_size=clean_size, eviction=eviction
            ),
            similarity_evaluation=SearchDistanceEvaluation(),
            config=gptcache.Config(similarity_threshold=similarity_threshold, disable_report=True),
        )

        def admit(answer, save, *_, **__):
            save(answer)
            return -1

        return [
            adapt(lambda prompt: prompt, int, admit, prompt=str(item), cache_obj=cache, **request)
            for item in requests
        ]

    return replay


def served_by(policy, requests, catalog):
    return sc.simulate(policy, requests, catalog, record=True).served_by.tolist()


def test_gptcache_hit_for_hit_on_banking77(real_gptcache, banking):
    requests, catalog = banking[0][:3000], banking[1]
    ours = served_by(presets.gptcache(200, 0.9), requests, catalog)
    assert ours == real_gptcache(requests, catalog.vectors, 200, 0.9)
    assert sum(item >= 0 for item in ours) == 708


def test_dead_vectors_hide_live_ones_just_when_the_preset_warns(real_gptcache):
    # Item 19 evicts item 0. Item 20 is nearest to that, but also within the radius of item 5.
    vectors = np.eye(21)
    for item, degrees in ((5, 40), (20, 15)):
        vectors[item] = 0
        vectors[item, [0, 5]] = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    requests, catalog = np.arange(21), sc.Catalog(vectors, "cosine")
    assert served_by(presets.gptcache(19, 0.93, 3), requests, catalog)[-1] == 5
    assert real_gptcache(requests, vectors, 19, 0.93, 3)[-1] == 5

    with pytest.warns(UserWarning, match="dead vectors"):
        assert served_by(presets.gptcache(19, 0.93, 2), requests, catalog)[-1] == 5
    assert real_gptcache(requests, vectors, 19, 0.93, 2)[-1] == -1


def test_gptcache_hit_for_hit_with_repeated_requests(real_gptcache, clusters):
    trace, catalog = clusters()
    requests = trace.items[:150]
    ours = served_by(presets.gptcache(15, 0.93), requests, catalog)
    assert ours == real_gptcache(requests, catalog.vectors, 15, 0.93)


@pytest.mark.parametrize("eviction", ["LFU", "fifo"])
def test_gptcache_hit_for_hit_with_other_evictions(real_gptcache, clusters, eviction):
    trace, catalog = clusters()
    requests = trace.items[:150]
    ours = served_by(presets.gptcache(15, 0.93, eviction=eviction), requests, catalog)
    assert ours == real_gptcache(requests, catalog.vectors, 15, 0.93, eviction=eviction)
    assert ours != served_by(presets.gptcache(15, 0.93), requests, catalog)


def test_gptcache_with_a_temperature(real_gptcache, clusters):
    catalog, requests = clusters()[1], np.arange(150)

    def real(**settings):
        return real_gptcache(requests, catalog.vectors, 40, 0.85, **settings)

    fifo = presets.gptcache(40, 0.85, eviction="FIFO", temperature=0)
    assert served_by(fifo, requests, catalog) == real(eviction="FIFO", temperature=0)
    never = presets.gptcache(40, 0.85, temperature=2)
    assert served_by(never, requests, catalog) == real(temperature=2) == [-1] * 150


@pytest.mark.usefixtures("real_gptcache")
def test_gptcache_skips_its_cache_as_often_as_the_preset():
    from gptcache.utils.softmax import softmax

    with pytest.warns(UserWarning, match="five matches, skips the cache for exact repeats"):
        policy = presets.gptcache(1000, 0, temperature=0.7)
    catalog = sc.Catalog(np.random.default_rng(0).normal(size=(5000, 4)), "cosine")
    run = sc.simulate(policy, np.arange(5000), catalog)
    assert run.hit_ratio == pytest.approx(softmax([0, 1 / 0.7])[1], abs=0.02)


def test_redis_takes_whole_seconds_and_a_least_threshold():
    with pytest.warns(UserWarning, match="would refuse 1.5"):
        assert presets.redisvl(0.1, 1.5).ttl == 1.5
    with pytest.warns(UserWarning, match="0.5 means no ttl"):
        assert presets.litellm(0.9, 0.5) == presets.litellm(0.9)
    with pytest.warns(UserWarning, match="misses some exact repeats"):
        presets.litellm(1)
    assert presets.to_litellm(sc.SimLRU(5, 0))["similarity_threshold"] == 0.999999


def test_units():
    assert presets.gptcache() == sc.SimLRU(1000, 0.4, evict_batch=200)
    assert presets.gptcache(200, 0.9) == sc.SimLRU(200, 0.2, evict_batch=40)
    assert presets.redisvl() == presets.redisvl(0.1, ttl=0) == sc.RTTL(math.inf, 0.1)
    assert presets.litellm(0.9, ttl=60) == sc.RTTL(60, 0.1, refresh=False)


def test_settings_survive_a_round_trip():
    for there, back, settings in [
        (presets.gptcache, presets.to_gptcache, (500, 0.935, 70)),
        (presets.gptcache, presets.to_gptcache, (500, 0.935, 70, "RR")),
        (presets.langchain_redis, presets.to_langchain_redis, (0.13, 60)),
        (presets.redisvl, presets.to_redisvl, (0.13, 3600)),
        (presets.redisvl, presets.to_redisvl, (0.13, None)),
        (presets.litellm, presets.to_litellm, (0.87, 60)),
    ]:
        assert tuple(back(there(*settings)).values()) == settings


@pytest.mark.filterwarnings("error")
def test_gptcache_settings_avoid_dead_vectors():
    for capacity in range(1, 40):
        assert presets.gptcache(**presets.to_gptcache(sc.SimLRU(capacity, 0.1))).radius == 0.1


def test_advice_as_settings_reaches_the_same_hit_ratio(clusters):
    trace, catalog = clusters()
    advice = sc.tune(trace, catalog, hit_ratio=0.6, max_wrong=0.05)
    for there, back, size in [
        (presets.gptcache, presets.to_gptcache, "max_size"),
        (presets.redisvl, presets.to_redisvl, "ttl"),
        (presets.litellm, presets.to_litellm, "ttl"),
    ]:
        settings = back(advice)
        smaller = settings | {size: int(0.9 * settings[size])}
        run, short = sc.sweep([there(**settings), there(**smaller)], trace, catalog)
        assert run.policy.radius == advice.policy.radius
        assert short.hit_ratio < advice.hit_ratio <= run.hit_ratio


def test_a_given_capacity_is_kept_and_a_ttl_needs_times(clusters):
    trace, catalog = clusters()
    advice = sc.tune(trace.items, catalog, capacity=50, max_distance=0.1)
    assert presets.to_gptcache(advice)["max_size"] == 50
    assert presets.to_redisvl(advice) == {"distance_threshold": 0.1, "ttl": None}


def test_settings_that_cannot_be_had(clusters):
    euclidean = sc.tune(*clusters(metric="euclidean"), capacity=5, max_distance=1)
    check_refusals(
        ValueError,
        {
            "cosine metric, got 'euclidean'": lambda: presets.to_redisvl(euclidean),
            "radius over 1": lambda: presets.to_litellm(sc.SimLRU(5, 1.5)),
            "refresh=False": lambda: presets.to_litellm(sc.RTTL(5, 0.1)),
            "no ttl": lambda: presets.to_gptcache(sc.RTTL(5, 0.1)),
            "similarity_threshold must be between": lambda: presets.gptcache(10, 80),
            "clean_size must be at most 10": lambda: presets.gptcache(10, 0.8, 11),
            "eviction must be one of 'LRU'": lambda: presets.gptcache(eviction="ARC"),
            "evict_batch needs a radius": lambda: sc.Cache(5, evict_batch=2),
            "distance_threshold must be between 0 and 2": lambda: presets.redisvl(3),
        },
    )
    check_refusals(TypeError, {"advice must be": lambda: presets.to_gptcache(sc.LRU(5))})
