"""Convex sets, norms and small solvers. Private: nothing here knows of games."""

__all__: list[str] = []
