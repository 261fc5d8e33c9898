"""Analytic predictions."""

__all__: list[str] = []
