"""Readers of traces and catalogs."""

__all__: list[str] = []
