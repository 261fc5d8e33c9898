"""What to store where."""

__all__: list[str] = []
