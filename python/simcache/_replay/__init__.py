"""Requests replayed through caches, and the results."""
