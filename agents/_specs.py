"""What users give in place of an agent: a name or a class to make it from, and its label."""

import copy
import inspect
import os
from typing import Any

import numpy as np

from approach_envs.agents._per_run import PerRun
from approach_envs.agents._pool import lists_agents, pool_in
from approach_envs.agents._saved_models import load_model, names_saved_model
from approach_envs.basics._checks import InputError, unknown
from approach_envs.basics._settings import construct
from approach_envs.basics._user_code import load_object
from approach_envs.files.traces._frames import library_of
from approach_envs.files.traces._trace import Trace
from approach_envs.rounds._registry import ADVERSARIES, LEARNERS, Makers
from approach_envs.rounds._round import guarded


def resolved(spec: Any, side: str, makers: Makers) -> Any:
    """What a name, a saved model, a class or a list of agents stands for; else `spec` itself."""
    if names_saved_model(spec):
        return load_model(spec)
    if isinstance(spec, str):
        if spec not in makers and ":" not in spec:
            raise _unknown_agent(side, spec, makers)
        spec = makers[spec]() if spec in makers else load_object(spec)
    if inspect.isclass(spec):
        return guarded(side, 0, construct, spec, {}, f"the {side} {spec.__name__}")
    # One of these may be given for both sides, and each needs functions of its own.
    return copy.copy(spec) if type(spec) is PerRun else pool_in(spec) or spec


def _unknown_agent(side: str, name: str, makers: Makers) -> InputError:
    other, names = ("an adversary", ADVERSARIES) if side == "learner" else ("a learner", LEARNERS)
    error = unknown(side, name, makers)
    if name not in names:
        return error
    return InputError(f"{error}. {name!r} is {other}, so check which side you are playing")


def name_of(spec: Any) -> str:
    """What results call an agent."""
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    if lists_agents(spec):
        return "Pool"
    if isinstance(spec, list | tuple | np.ndarray | Trace) or library_of(spec):
        return "replay"
    return getattr(spec, "__name__", type(spec).__name__)
