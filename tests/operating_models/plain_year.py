"""A slow, plain year: one stock is stepped from moment to moment, and a general root finder gives the Fs."""

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import fsolve


def plain_year(numbers, m, maturity, weight_g, catch_weight_g, spawning_time, fleets, wanted_t, look_at):
    """`fleets` have a season, a selectivity, `all` and perhaps a dying share. Also gives the fish at `look_at`."""
    fish = [[n * share, n * (1 - share)] for n, share in zip(numbers, maturity, strict=True)]
    f, taken, returning = [0.0] * len(fleets), np.zeros((len(fleets), len(fish))), np.zeros(len(fish))
    moments = sorted({0.0, 1.0, spawning_time, look_at, *(time for fleet in fleets for time in fleet["season"])})

    def step(fish, rates, duration):
        """`rates` are the Fs that the fleets spend in this step."""
        left, caught = [[0.0, 0.0] for _ in fish], np.zeros_like(taken)
        for age in range(len(fish)):
            for pool in (0, 1):
                on = {k: rate * fleets[k]["selectivity"][age] * (fleets[k]["all"] or pool == 0) for k, rate in rates}
                z = m[age] * duration + sum(on.values())
                left[age][pool] = fish[age][pool] * math.exp(-z)
                for k, fishing in on.items():
                    caught[k, age] += fish[age][pool] * -math.expm1(-z) * fishing / z if z else 0.0
        return left, caught

    def solve(together, duration):
        def missing(log_f):
            caught = step(fish, list(zip(together, np.exp(log_f), strict=True)), duration)[1]
            return [math.log(caught[k] @ catch_weight_g / wanted_t[k]) for k in together]

        for k, log_f in zip(together, fsolve(missing, [-2.0] * len(together), xtol=1e-11), strict=True):
            f[k] = math.exp(log_f)

    seen = {}
    for now, later in pairwise([*moments, 1.0]):
        for k, fleet in enumerate(fleets):
            if fleet["season"] == [now, now]:
                solve([k], 0.0)
                fish, caught = step(fish, [(k, f[k])], 0.0)
                taken += caught
        seen[now] = np.array(fish)
        fishing = [k for k, fleet in enumerate(fleets) if fleet["season"][0] <= now < fleet["season"][1]]
        start, end = fleets[fishing[0]]["season"] if fishing else (0.0, 1.0)
        if fishing and start == now:
            solve(fishing, end - start)
        fish, caught = step(fish, [(k, f[k] * (later - now) / (end - start)) for k in fishing], later - now)
        taken += caught

    for k, fleet in enumerate(fleets):
        returning += taken[k] * (1 - fleet["dying"]) * np.exp(-np.array(m) * (1 - fleet["season"][1]))
    return {
        "spawning_t": seen[spawning_time][:, 0] @ weight_g,
        "killed": taken * [[fleet["dying"]] for fleet in fleets],
        "survivors": np.sum(fish, axis=1) + returning,
        "seen": seen[look_at],
    }
