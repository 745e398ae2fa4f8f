"""A problem whose methods misbehave on request."""

import os
import time

import numpy as np

import metalot
from metalot.plugin import Encoding, Generator, Instance, Method, Options, Outcome, Problem


class Data(Instance):
    size: int
    """The optimum."""


class Behaviour(Options):
    excess: float = 0.0
    pause: float = 0.0
    fault: str = ""


def guess(problem, options, run):
    print("noise on standard output")
    time.sleep(options.pause)
    if problem.instance.size == 3:
        if options.fault == "raise":
            raise ZeroDivisionError("no luck")
        if options.fault == "hang":
            time.sleep(600)
        if options.fault == "die":
            os._exit(9)
    return Outcome({"value": problem.instance.size * (1 + options.excess * run.rng.uniform(0.5, 1))})


class Bits(Encoding):
    def __init__(self, size):
        self.size, self.space = size, metalot.Binary(40)

    def evaluate(self, population):
        return self.size + population.sum(axis=1, dtype=float)

    def decode(self, genome):
        return {"value": self.size + float(np.sum(genome))}


class Toy(Problem):
    """a number to come close to"""

    name = "toy"
    instance_type = Data
    generator = Generator(lambda options, seed: {"size": seed})
    methods = {
        "exact": Method(lambda problem, options, run: Outcome({"value": problem.instance.size}, proved=True), "exact"),
        "guess": Method(guess, "guess", Behaviour),
    }

    def encoding(self, options, run):
        return Bits(self.instance.size)

    def check(self, solution):
        return solution["value"]
