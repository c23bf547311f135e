"""Families of subsets, for `Combinatorial(family=...)`."""

from approach_envs.geometry._families import Custom, Listed
from approach_envs.geometry._graph_families import Matchings, Paths, SpanningTrees
from approach_envs.geometry._subsets import Subsets

__all__ = ["Custom", "Listed", "Matchings", "Paths", "SpanningTrees", "Subsets"]
