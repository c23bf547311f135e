"""The rules of each game. Private: the games are exported by `approach_envs`."""

__all__: list[str] = []
