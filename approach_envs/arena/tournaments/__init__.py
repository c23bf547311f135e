"""Many matches from one file. Private: `approach_envs.tournament` is the way in."""

__all__: list[str] = []
