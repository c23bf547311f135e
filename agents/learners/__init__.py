"""Learners. Private: they are exported by `approach_envs.agents`."""

__all__: list[str] = []
