"""Demand: traces, the forms in which users have them, popularities and arrival processes."""
