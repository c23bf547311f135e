"""What does it cost to see only the chosen server's latency, and to see it late?

The argument is a trace with one column of latencies for each server, or else the number of rounds
of a made-up one.
"""

# Prints: tsallis-inf, bandit, delay 10

import sys
import tempfile
from pathlib import Path

import numpy as np

import approach_envs as ae

source = (sys.argv[1:] or ["20000"])[0]
if source.isdigit():  # five servers, of which two swap speeds after a fifth of the time
    rounds, rng = int(source), np.random.default_rng(0)
    early = np.arange(rounds)[:, None] < rounds // 5
    means = np.where(early, [40, 90, 110, 130, 150], [130, 90, 110, 40, 150])
    latencies = means * rng.uniform(0.7, 1.3, means.shape)
    folder = tempfile.TemporaryDirectory()  # it is removed at exit
    source = Path(folder.name, "latency.csv")
    np.savetxt(source, latencies, "%.1f ms", ",", header="a,b,c,d,e", comments="")

trace = ae.read_trace(source, scale="range", costs=True)
for learner, feedback, delay in [
    ("uniform", "bandit", 0),
    ("ftrl", "full", 0),
    ("ftrl", "bandit", 0),
    ("tsallis-inf", "bandit", 0),
    ("tsallis-inf", "bandit", 10),
    ("thompson", "bandit", 0),
]:
    game = ae.PhiRegret(len(trace.names), "external", feedback=feedback, delay=delay)
    facts = ae.play(game, learner, trace, runs=32).summary()
    print(f"{f'{learner}, {feedback}, delay {delay}':<30} mean latency {facts['learner_cost']:.4g}")
print(f"{'the best fixed server':<30} mean latency {facts['best_fixed_cost']:.4g}")
