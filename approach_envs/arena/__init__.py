"""Play, stress and tournaments. Private: they are exported by `approach_envs`."""

__all__: list[str] = []
