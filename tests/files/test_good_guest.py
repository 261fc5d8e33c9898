"""Ctrl-C, `fork`, several Python threads, and output that is written whole or not at all."""

import gzip
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simcache as sc
from simcache._output import replacing

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and named pipes")
KEYS = "".join(f"key{n}\n" for n in np.random.default_rng(0).zipf(1.2, 50_000) % 5000)


@needs_posix
def test_ctrl_c_stops_any_call_and_leaves_the_library_usable(write, python):
    write("endless.txt.gz", gzip.compress(b"7\n8\n" * 2**20) * 2000)
    write("blank.txt.gz", gzip.compress(b"\n" * 2**22) * 2000)
    write("endless.csv.gz", gzip.compress(b"0.12345678901234567890123456789,1.5\n" * 2**17) * 500)
    waits = python("""
        import os, signal, threading, time
        os.mkfifo("silent")
        os.mkfifo("stalled")
        stalled = os.open("stalled", os.O_RDWR)
        threading.Thread(target=os.write, args=(stalled, b"7\\n" * 50_000), daemon=True).start()
        vectors = np.random.default_rng(0).random((300_000, 64), np.float32)
        catalog = sc.Catalog(vectors, "manhattan")
        for call in [
            lambda: sc.read_trace("silent"),
            lambda: sc.read_trace("stalled"),
            lambda: sc.read_trace("blank.txt.gz"),
            lambda: sc.simulate(sc.LRU(1), sc.stream_trace("endless.txt.gz")),
            lambda: sc.simulate(sc.LRU(1), sc.stream_trace("endless.txt.gz", threads=1)),
            lambda: sc.read_catalog("endless.csv.gz", "cosine"),
            lambda: catalog.neighbors(8.0),
            lambda: sc.simulate(sc.SimLRU(100_000, 8.0), np.arange(300_000), catalog),
        ]:
            sent = []
            def interrupt():
                sent.append(time.monotonic())
                os.kill(os.getpid(), signal.SIGINT)
            threading.Timer(0.2, interrupt).start()
            try:
                call()
            except KeyboardInterrupt:
                print(time.monotonic() - sent[0])
        assert sc.simulate(sc.LRU(1), [1, 1]).hits == 1
    """)
    assert len(waits) == 8
    assert max(map(float, waits)) < 1


@needs_posix
def test_a_forked_child_can_use_everything_but_its_parents_open_streams(write, python):
    write("a.txt.gz", gzip.compress(KEYS.encode()))
    child, refusal, parent, rest = python("""
        import os
        def work():
            catalog = sc.Catalog(np.random.default_rng(0).random((500, 8)), "cosine")
            runs = sc.sweep([sc.LRU(50), sc.FIFO(50)], sc.stream_trace("a.txt.gz"))
            return [run.hits for run in runs], len(catalog.neighbors(0.05).indices)
        before, chunks = work(), sc.stream_trace("a.txt.gz", chunk_size=1000)
        next(chunks)
        if not os.fork():
            print(work())
            try:
                next(chunks)
            except ValueError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()
        print(before)
        print(sum(map(len, chunks)))
    """)
    assert (child, rest) == (parent, "49000")
    assert "before a fork" in refusal


def test_calls_from_several_threads_give_what_they_give_alone(write):
    path, vectors = write("a.txt", KEYS), np.random.default_rng(0).random((5000, 4))
    trace, ids = sc.read_trace(path), [f"key{n}" for n in range(5000)]

    def work(step, catalog):
        requests = sc.stream_trace(path, chunk_size=5000) if step % 2 else trace
        return sc.simulate(sc.SimLRU(50 + step, 0.02 * step), requests, catalog).hits

    alone = [work(step, sc.Catalog(vectors, "euclidean", ids=ids)) for step in range(8)]
    with ThreadPoolExecutor(8) as pool:
        shared = sc.Catalog(vectors, "euclidean", ids=ids)
        assert list(pool.map(work, range(8), [shared] * 8)) == alone


def test_chunks_can_be_replayed_while_later_ones_are_read(write):
    path = write("a.txt", KEYS)

    def hits(chunk):
        return sc.simulate(sc.LRU(50), [["other"], chunk]).hits

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(hits, sc.stream_trace(path, chunk_size=1000)))
    assert together == [hits(chunk) for chunk in sc.stream_trace(path, chunk_size=1000)]


def test_output_is_written_whole_or_not_at_all(write, tmp_path):
    path = write("out.html", "old")

    def interrupted():
        with replacing(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    with replacing(path) as stream:
        stream.write(b"new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "new")
