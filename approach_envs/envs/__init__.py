"""Gymnasium and PettingZoo adapters, written once for all games. Reach them by id."""

__all__: list[str] = []
