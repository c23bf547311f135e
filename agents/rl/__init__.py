"""Stable-Baselines3 models as agents, and their training. Private."""

__all__: list[str] = []
