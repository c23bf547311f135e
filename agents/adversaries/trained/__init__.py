"""The shipped `ppo` policies; `scripts/train_shipped.py` writes them."""

__all__: list[str] = []
