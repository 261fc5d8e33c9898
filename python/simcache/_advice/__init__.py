"""From a query log to a decision."""

__all__: list[str] = []
