"""Sets for the average payoff to approach."""

from approach_envs.geometry._custom_target import Custom
from approach_envs.geometry._polyhedra import PolyhedralCone, Polyhedron
from approach_envs.geometry._round_targets import Ball, SecondOrderCone
from approach_envs.geometry._targets import Box, Orthant, Point

__all__ = [
    "Ball",
    "Box",
    "Custom",
    "Orthant",
    "Point",
    "PolyhedralCone",
    "Polyhedron",
    "SecondOrderCone",
]
