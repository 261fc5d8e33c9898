"""Readers of files. Text and records are parsed by the engine, arrays by NumPy and Arrow."""
