"""The exact FTRL step for the ℓp global cost, without a conic solver.

With `θ` and `θ'` the loads and the losses times the rate, `q` the dual of `p`, `s = q/(q+1)`:

    maximise ⟨θ, z⟩ − (A/2)‖z‖₂² − ⟨θ', w⟩ − ½‖w‖_r²   subject to   ‖z‖_q ≤ ρ ≤ ‖w‖_s,  ρ ≤ cap

Put `z = ρu` and `w = ρv` with `‖u‖_q = ‖v‖_s = 1`. For a fixed `ρ` the halves separate:

    θ_i = Aρ·u_i + λ·u_i^(q−1)                       (the z half)
    θ'_i + ρ‖v‖_r^(2−r)·v_i^(r−1) = μ·v_i^(s−1)       (the w half)

`λ − μ` falls with `ρ`; the answer is its root, or the cap. The w half is homogeneous, so one
parameter `g` traces all its solutions and gives both `ρ` and `μ`. That leaves a single Newton
iteration in `g`. It keeps no state between rounds. docs/paper.md has the derivation.
"""

import math

import numpy as np

from approach_envs._checks import Array
from approach_envs._jit import kernel
from approach_envs.geometry._norms import lp_norm, lp_split, power
from approach_envs.geometry._sets import simplex_threshold

# The rows of the work array: the inputs, scaled; then each half's unknowns and their derivatives.
_LOADS, _LOSSES, _LOG_LOADS, _LOG_LOSSES, _U, _LOG_U, _LOG_V, _DRIFT, _SHARE, _TERM = range(10)


@kernel
def _balance(a: float, alpha: float, b: float, beta: float, y: float) -> tuple[float, float]:
    """Solve `exp(a + alpha·y) + exp(b + beta·y) = 1` from a guess. Gives `y` and the 2nd term."""
    ceiling = min(-a / alpha, -b / beta)
    second = 0.0
    for _ in range(200):
        y = min(y, ceiling)
        first, second = math.exp(a + alpha * y), math.exp(b + beta * y)
        excess, slope = first + second - 1, alpha * first + beta * second
        step = -excess / slope
        bend = 0.5 * step * (alpha * alpha * first + beta * beta * second) / slope
        if abs(bend) < 0.5:
            step /= 1 + bend  # Halley's correction
        y += step
        if abs(step) * max(alpha, beta) < 1e-4 or abs(excess) < 4e-16:
            return y, second * (1 + beta * step * (1 + 0.5 * beta * step))
    return y, second


@kernel
def _w_half(work: Array, s: float, r: float, g: float) -> tuple[float, float, float, float]:
    """Solve `θ'·ṽ^(1−s) + exp(g)·ṽ^(r−s) = 1`. Gives `log ρ`, `μ`, and their slopes in `g`."""
    d, alpha, beta = work.shape[1], 1 - s, r - s
    top = -math.inf
    for i in range(d):
        y, second = _balance(work[_LOG_LOSSES, i], alpha, g, beta, work[_LOG_V, i])
        work[_LOG_V, i], work[_TERM, i] = y, second
        work[_DRIFT, i] = -second / (alpha * (1 - second) + beta * second)
        top = max(top, y)
    total = drift = term = term_drift = 0.0
    for i in range(d):
        share, second = math.exp(s * (work[_LOG_V, i] - top)), work[_TERM, i]
        total += share
        drift += share * work[_DRIFT, i]
        term += share * second
        term_drift += share * work[_DRIFT, i] * (s * second - alpha * (1 - second))
    drift, term_drift = drift / total, term_drift / term - s * drift / total
    log_size = top + math.log(total) / s  # of ‖ṽ‖_s
    mu, tilt = math.exp(-alpha * log_size), (2 - r) / r
    log_rho = g + (r - 1) * log_size - tilt * (math.log(term / total) - g - beta * log_size)
    log_rho_slope = 1 + (r - 1) * drift - tilt * (term_drift - 1 - beta * drift)
    return log_rho, mu, log_rho_slope, -alpha * drift * mu


@kernel
def _w_half_for_sums(work: Array, r: float, g: float) -> tuple[float, float, float, float]:
    """The same at `p = 1`, where `v ∝ (μ − θ')₊^(1/(r−1))` and `exp(g) = μ − min θ'`."""
    d, exponent = work.shape[1], 1 / (r - 1)
    least, height = math.inf, math.exp(g)
    for i in range(d):
        least = min(least, work[_LOSSES, i])
    lower = middle = upper = 0.0
    for i in range(d):
        room = 1 - (work[_LOSSES, i] - least) / height
        work[_LOG_V, i], work[_DRIFT, i] = -math.inf, 0.0
        if room > 0:
            work[_LOG_V, i] = exponent * math.log(room)
            work[_DRIFT, i] = exponent * (1 / room - 1)
            weight = math.exp(work[_LOG_V, i])
            lower, middle, upper = lower + weight / room, middle + weight, upper + weight * room
    log_rho = g + math.log(middle) + (1 - exponent) / (1 + exponent) * math.log(upper)
    slope = exponent * lower / middle + (1 - exponent) * middle / upper
    return log_rho, least + height, slope, height


@kernel
def _z_half(work: Array, q: float, weight: float, guess: float) -> tuple[float, float]:
    """Solve for `u` where `Aρ = weight`. Gives `λ` and its slope in `weight`; `‖θ‖_p` is 1."""
    d = work.shape[1]
    if q == 2:
        for i in range(d):
            work[_U, i] = work[_LOADS, i] / max(weight, 1.0)
        return (1 - weight, -1.0) if weight < 1 else (0.0, 0.0)
    if q == 1:
        price, count = max(simplex_threshold(work[_LOADS], weight), 0.0), 0
        for i in range(d):
            work[_U, i] = max(work[_LOADS, i] - price, 0.0) / weight
            count += work[_LOADS, i] >= price
        return price, -1 / count if price > 0 else 0.0
    price, count = 0.0, 0
    for i in range(d):  # the answer at p = 1, and at any p if the constraint is slack
        work[_U, i] = work[_LOADS, i] / weight
        if q == math.inf and work[_U, i] > 1:
            work[_U, i], price, count = 1.0, price + work[_LOADS, i] - weight, count + 1
    if q == math.inf or lp_norm(work[_U], q) <= 1:
        return price, -float(count)
    return _z_half_by_newton(work, q, weight, guess)


@kernel
def _z_half_by_newton(work: Array, q: float, weight: float, guess: float) -> tuple[float, float]:
    d, log_weight = work.shape[1], math.log(weight)
    low, high = -90.0, 1e-9
    log_price = min(max(math.log(guess), low), high)
    by_price = by_weight = 0.0
    for _ in range(200):
        total = by_price = by_weight = 0.0
        for i in range(d):
            work[_U, i] = 0.0
            if work[_LOADS, i] > 0:
                scaled = log_weight - work[_LOG_LOADS, i], log_price - work[_LOG_LOADS, i]
                y, second = _balance(scaled[0], 1.0, scaled[1], q - 1, work[_LOG_U, i])
                mass, slope = math.exp(q * y), 1 - second + (q - 1) * second
                work[_LOG_U, i], work[_U, i] = y, -second / slope
                total += mass
                by_price += mass * second / slope
                by_weight += mass * (1 - second) / slope
        low, high = (log_price, high) if total > 1 else (low, log_price)
        step = math.log(total) * total / (q * by_price)
        done = abs(step) < 1e-6 * min(q - 1, 1.0) or high - low < 1e-14
        if not done and not low < log_price + step < high:
            step = (low + high) / 2 - log_price
        elif done and not abs(step) < 1e-6:
            step = 0.0
        log_price += step
        for i in range(d):
            work[_LOG_U, i] += work[_U, i] * step
        if done:
            break
    for i in range(d):
        work[_U, i] = math.exp(work[_LOG_U, i]) if work[_LOADS, i] > 0 else 0.0
    price = math.exp(log_price)
    return price, -price * by_weight / (weight * max(by_price, 1e-300))


@kernel
def _find_size(
    work: Array, q: float, a: float, r: float, log_cap: float, best_cost: float, evenness: float
) -> float:
    """Newton's method on `λ − μ`, kept inside a bracket in `g`. Gives `ρ`; `‖θ‖_p` is 1."""
    d, s = work.shape[1], 1 / (1 + 1 / q)
    log_rho = min(math.log((1 - best_cost) / (a + evenness**2)), log_cap)
    mu = best_cost + math.exp(log_rho) * evenness**2
    g = log_rho + (2 - r) * math.log(evenness)
    if s < 1:
        g += (r - 1) / (1 - s) * math.log(mu)
    low, high, price = -math.inf, math.inf, mu
    for _ in range(300):
        solved = _w_half(work, s, r, g) if s < 1 else _w_half_for_sums(work, r, g)
        log_rho, mu, log_rho_slope, mu_slope = solved
        wanted = log_cap - log_rho  # the change in log ρ
        if not abs(log_rho) < 600:
            wanted = -600.0 if g > low + 1 and log_rho > 0 else 600.0
            log_rho_slope = 1.0
        else:
            rho = math.exp(log_rho)
            price, price_slope = _z_half(work, q, a * rho, price if price > 0 else mu)
            growth = (price - mu) / (mu_slope / log_rho_slope - price_slope * a * rho)
            settled = abs(price - mu) < 1e-15
            wanted = min(wanted, 0.0 if settled else math.log(max(1 + growth, 0.05)))
        low, high = (g, high) if wanted > 0 else (low, g)
        step = wanted / log_rho_slope
        done = max(abs(wanted), abs(step)) < 1e-6
        if high - low <= 4e-16 * abs(g):
            break
        if not done and not low < g + step < high:
            step = (low + high) / 2 - g
        for i in range(d):
            work[_LOG_V, i] += work[_DRIFT, i] * step
        g += step
        if done:
            log_rho += wanted
            break
    rho = math.exp(min(log_rho, log_cap))
    _z_half(work, q, a * rho, price if price > 0 else mu)
    return rho


@kernel
def lp_step(
    totals: Array, rate: float, p: float, q: float, a: float, r: float, cap: float
) -> Array:
    """The dual points `(z, −w)` for rows of summed payoffs `(loads, losses)`."""
    runs, d = len(totals), totals.shape[1] // 2
    s = 1 / (1 + 1 / q)
    evenness = d ** (1 / r - 1 / s)  # ‖v‖_r when all entries are equal
    points, work = np.zeros((runs, 2 * d)), np.empty((10, d))
    for run in range(runs):
        cost = lp_norm(totals[run, :d], p)
        best_cost = lp_split(totals[run, d:], q, work[_SHARE])
        if not cost - best_cost > 1e-14 * cost or rate * cost < 1e-290:
            continue  # no regret: the answer is 0
        for i in range(d):  # the problem is homogeneous, but for the cap
            work[_LOADS, i], work[_LOSSES, i] = totals[run, i] / cost, totals[run, d + i] / cost
            work[_LOG_LOSSES, i] = math.log(work[_LOSSES, i])
            if q != 1 and q != 2:
                work[_LOG_LOADS, i] = math.log(work[_LOADS, i])
            work[_LOG_U, i] = work[_LOG_V, i] = math.inf
        log_cap = math.log(cap / (rate * cost))
        size = rate * cost * _find_size(work, q, a, r, log_cap, best_cost / cost, evenness)
        # Each half is normalised afresh, so the point is in the cone whatever the rounding.
        top, total = -math.inf, 0.0
        for i in range(d):
            top = max(top, work[_LOG_V, i])
        for i in range(d):
            work[_SHARE, i] = math.exp(s * (work[_LOG_V, i] - top))
            total += work[_SHARE, i]
        length = max(lp_norm(work[_U], q), 1e-300)
        for i in range(d):
            points[run, i] = size * work[_U, i] / length
            points[run, d + i] = -size * power(work[_SHARE, i] / total, 1 + 1 / q)
    return points
