"""Readers of traces and catalogs. Text and records are parsed by the engine, arrays by NumPy."""

from simcache._files.catalogs import read_catalog
from simcache._files.traces import read_trace, stream_trace

__all__ = ["read_catalog", "read_trace", "stream_trace"]
