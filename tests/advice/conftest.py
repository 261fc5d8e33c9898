import csv

import numpy as np
import pytest

import simcache as sc


@pytest.fixture(scope="session")
def banking(dataset):
    """The requests and the labelled catalog of banking77."""
    folder = dataset("banking77")
    with (folder / "labels.csv").open() as rows:
        labels = [row["label"] for row in csv.DictReader(rows)]
    requests = np.loadtxt(folder / "requests.csv", int, delimiter=",", skiprows=1, usecols=1)
    return requests, sc.Catalog(np.load(folder / "embeddings.npy"), "cosine", labels)


@pytest.fixture(scope="session")
def clusters():
    """Makes a log, one request a second, over overlapping clusters that are also the labels."""

    def make(seed=0, metric="cosine", labelled=True):
        rng = np.random.default_rng(seed)
        labels = rng.integers(20, size=600)
        vectors = rng.normal(size=(20, 8))[labels] + 0.45 * rng.normal(size=(600, 8))
        items = sc.generate(sc.zipf(600, 0.5), 3000, seed).items
        catalog = sc.Catalog(vectors, metric, labels if labelled else None)
        return sc.Trace(items, np.arange(3000.0)), catalog

    return make


@pytest.fixture
def files(clusters, tmp_path):
    """The first of those logs, as a command's arguments."""
    trace, catalog = clusters()
    arrays = {"requests": trace.items, "vectors": catalog.vectors, "labels": catalog.labels}
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    requests, vectors, labels = (tmp_path / f"{name}.npy" for name in arrays)
    return [requests, "--catalog", vectors, "--metric", "cosine", "--labels", labels]
