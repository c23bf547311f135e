"""Each game as an approachability problem: generator, step, oracle and constants."""

__all__: list[str] = []
