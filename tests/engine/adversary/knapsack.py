"""A small plugin with good, bad and random methods to attack."""

import numpy as np

import metalot
from metalot import Binary
from metalot.plugin import Amount, Encoding, Instance, Method, Outcome, Problem, Series, Values, require

BASE = {"value": [6, 5, 4, 3], "weight": [5, 3, 3, 2], "capacity": 8}
VARY = {"value": (1, 100), "weight": (1, 8)}


class Goods(Instance):
    axis = "item"
    value: Series
    weight: Series
    capacity: Amount
    fee: float = 0


class Choices(Encoding):
    def __init__(self, goods):
        self.goods, self.space = goods, Binary(len(goods.value))

    def evaluate(self, population):
        excess = np.maximum(population @ self.goods.weight - self.goods.capacity, 0)
        return Values(population @ self.goods.value - self.goods.fee, excess)

    def decode(self, genome):
        return {"take": genome}

    def starts(self, rng):
        return np.zeros((1, self.space.size))


def best_take(goods):
    takes = np.arange(2 ** len(goods.value))[:, None] >> np.arange(len(goods.value)) & 1
    return takes[np.where(takes @ goods.weight <= goods.capacity, takes @ goods.value, -1).argmax()]


def in_order(goods, order):
    take, room = [0] * len(order), goods.capacity
    for item in order:
        if goods.weight[item] <= room:
            take[item], room = 1, room - goods.weight[item]
    return {"take": take}


def greedy(goods):
    return in_order(goods, np.argsort(-goods.value / np.maximum(goods.weight, 1e-9), kind="stable"))


def shuffled(goods, rng):
    return in_order(goods, rng.permutation(len(goods.value)))


class Knapsack(Problem[Goods]):
    name = "knapsack"
    sense = "max"
    instance_type = Goods
    methods = {
        "exact": Method(lambda problem, *_: Outcome({"take": best_take(problem.instance)}, proved=True), ""),
        "greedy": Method(lambda problem, *_: Outcome(greedy(problem.instance)), ""),
        "shuffled": Method(lambda problem, _, run: Outcome(shuffled(problem.instance, run.rng)), ""),
        "boastful": Method(lambda problem, *_: Outcome(greedy(problem.instance), proved=True), ""),
    }

    def encoding(self, options, run):
        return Choices(self.instance)

    def check(self, solution):
        require(self.instance.weight @ solution["take"] <= self.instance.capacity, "too heavy")
        return self.instance.value @ solution["take"] - self.instance.fee

    def infeasibility(self):
        return "nothing fits" if self.instance.weight.min() > self.instance.capacity else None


def attack(method="greedy", base=BASE, **keywords):
    return metalot.attack(Knapsack, base, method, **{"vary": VARY, "seed": 1, "max_evaluations": 300, **keywords})
