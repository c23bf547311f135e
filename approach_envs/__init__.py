"""Repeated games with vector rewards, FTRL agents for them, and adversaries to test those.

Importing this package registers its Gymnasium and PettingZoo environments. The public interface
is `__all__` here and in `agents`, `families`, `norms`, `sets` and `targets`.
"""

import os
from typing import TYPE_CHECKING, Any

# In a clone, `agents/` lies beside this package; an install puts it inside.
if not os.path.isdir(os.path.join(__path__[0], "agents")):
    __path__.append(os.path.dirname(__path__[0]))

from approach_envs import agents, families, norms, sets, targets
from approach_envs._catalog import register
from approach_envs._checks import InputError
from approach_envs._shipped import register_shipped as _register_shipped
from approach_envs.agents._base import AgentError
from approach_envs.arena._play import play
from approach_envs.arena._report import Counterexample, Report
from approach_envs.arena._result import Result
from approach_envs.arena._stress import stress
from approach_envs.arena.tournaments._tournament import TournamentResult, tournament
from approach_envs.envs._shield import ShieldWrapper
from approach_envs.games._combinatorial import Combinatorial
from approach_envs.games._game import Game
from approach_envs.games._global_cost import GlobalCost
from approach_envs.games._phi_regret import PhiRegret
from approach_envs.games._vector_payoff import VectorPayoff
from approach_envs.traces._trace import Trace

if TYPE_CHECKING:
    from approach_envs.traces._read import read_trace

__version__ = "0.1.0"

__all__ = [
    "AgentError",
    "Combinatorial",
    "Counterexample",
    "Game",
    "GlobalCost",
    "InputError",
    "PhiRegret",
    "Report",
    "Result",
    "ShieldWrapper",
    "TournamentResult",
    "Trace",
    "VectorPayoff",
    "agents",
    "families",
    "norms",
    "play",
    "read_trace",
    "register",
    "sets",
    "stress",
    "targets",
    "tournament",
]


def __getattr__(name: str) -> Any:
    if name != "read_trace":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from approach_envs.traces._read import read_trace  # a fifth of the time to import

    return read_trace


_register_shipped()
