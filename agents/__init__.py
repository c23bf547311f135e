"""Learners and adversaries. Those that take no arguments are reached by name, as in `"chase"`."""

from approach_envs._random import Stream
from approach_envs.games._state import State

from ._base import Adversary, Learner
from ._contract import check_agent
from ._functions import View
from .adversaries._replay import Replay
from .adversaries._search import Search
from .adversaries._trained import TrainedAdversary
from .learners._ftrl import FTRL, Blackwell, paper_bound
from .learners._optimizers import AdaptiveRate, Converted, MirrorDescent, Optimistic, Optimizer
from .learners._regularizers import LpRegularizer, Regularizer
from .learners._shield import Shield
from .learners.reductions._base import Reduction
from .rl._train import make_vec_env, train_adversary

__all__ = [
    "FTRL",
    "AdaptiveRate",
    "Adversary",
    "Blackwell",
    "Converted",
    "Learner",
    "LpRegularizer",
    "MirrorDescent",
    "Optimistic",
    "Optimizer",
    "Reduction",
    "Regularizer",
    "Replay",
    "Search",
    "Shield",
    "State",
    "Stream",
    "TrainedAdversary",
    "View",
    "check_agent",
    "make_vec_env",
    "paper_bound",
    "train_adversary",
]
