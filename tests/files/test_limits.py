"""Past a limit the refusal is quick and clear under a 2 GB cap; within it, memory stays flat."""

import gzip
import io
import struct
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps and measures Linux's way")


def repeated(block, times, start=b""):
    """A small compressed file that holds `block` many times."""
    return gzip.compress(start) + gzip.compress(block) * times


def npy_header(shape):
    buffer = io.BytesIO()
    header = {"descr": "<f4", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    return buffer.getvalue()


def zipped(member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("vectors.npy", member)
    return buffer.getvalue()


def test_files_past_a_limit_are_refused_under_a_memory_cap(write, python):
    mebibyte = 1 << 20
    cases = {
        "trace-endless.txt.gz": (repeated(b"7" * mebibyte, 4000), "line 1 is longer than 16 MiB"),
        "trace-endless.jsonl.gz": (
            repeated(b" " * mebibyte, 4000, b'{"id": 1}\n'),
            "line 2 is longer",
        ),
        "trace-quote.csv.gz": (
            repeated(b"2,b\n" * (mebibyte // 4), 4000, b'time,id\n1,a\n1,"a\n'),
            "line 3: a quote is not closed",
        ),
        "trace-wide.csv": (b"time,id\n" + b"1," * mebibyte, "more than 131072 fields"),
        "trace-run.lis": (b"1 1000000000000 0 0\n", "from 0 to 1048576"),
        "trace-claim.npy": (npy_header((10**12,)) + bytes(64), "cut off"),
        "trace-claim.npy.gz": (gzip.compress(npy_header((10**12,)) + bytes(64)), "cut off"),
        "trace-header.npy": (b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "header is damaged"),
        "catalog-claim.npy": (npy_header((10**9, 384)), "cut off"),
        "catalog-claim.npy.gz": (gzip.compress(npy_header((10**9, 384))), "cut off"),
        "catalog-claim.npz": (zipped(npy_header((10**9, 384))), "cut off"),
        "catalog-hollow.npy": (npy_header((10**15, 0)), "has no rows"),
        "catalog-claim.fvecs": (struct.pack("<if", 2**31 - 1, 1), "not 1 to 65536"),
        "catalog-wide.jsonl": (str([1] * 70_000), "not 1 to 65536"),
        "catalog-wide.npy": (npy_header((1, 70_000)) + bytes(280_000), "70000 coordinates"),
        "catalog-deep.jsonl": ("[" * mebibyte, "bracket in it is not closed"),
    }
    for name, (contents, _) in cases.items():
        write(name, contents)
    *messages, pairs = python(f"""
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
        for name in {list(cases)}:
            try:
                print(sc.read_trace(name) if "trace" in name else sc.read_catalog(name, "cosine"))
            except sc.InputError as error:
                print(error)
        try:
            sc.Catalog(np.random.default_rng(0).random((100_000, 2)), "euclidean").neighbors(2)
        except ValueError as error:
            print(error)
    """)
    for (name, (_, cause)), message in zip(cases.items(), messages, strict=True):
        assert message.startswith(name)
        assert cause in message
    assert "pairs" in pairs
    assert "radius" in pairs


def test_memory_does_not_grow_with_the_length_of_a_stream(write, python):
    records = np.zeros(500_000, "<u4,<u8,<u4,<i8")
    records["f1"] = np.random.default_rng(0).integers(20_000, size=len(records)) << 32
    frame = pa.compress(records.tobytes(), "zstd", asbytes=True)
    for frames in 4, 40:
        write(f"{frames}.oracleGeneral.zst", frame * frames)
    short, long = python(r"""
        import re
        for frames in 4, 40:
            chunks = sc.stream_trace(f"{frames}.oracleGeneral.zst")
            assert sc.sweep([sc.LRU(100), sc.FIFO(100)], chunks)[0].requests == frames * 500_000
            print(re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1])
    """)
    # The further 18M requests would take 430 MB.
    assert int(long) - int(short) < 50_000
