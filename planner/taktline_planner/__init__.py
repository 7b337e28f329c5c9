"""Offline methods and importers, whose output is a shop file. The names in `__all__` are public."""

__all__: list[str] = []
