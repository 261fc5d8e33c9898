"""Policies: small frozen values that hold parameters and nothing else."""
