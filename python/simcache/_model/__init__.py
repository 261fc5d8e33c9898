"""Analytic predictions."""
