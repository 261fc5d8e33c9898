"""List-based and layered caches."""

__all__: list[str] = []
