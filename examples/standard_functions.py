"""Standard test problems in real numbers, for studies and benchmarks."""

import numpy as np


class Rastrigin:
    """It has a local minimum near every point of a grid. The least is 0, at the origin."""

    def __init__(self, size=10):
        self.bounds = np.full(size, -5.12), np.full(size, 5.12)

    def evaluate(self, x):
        return 10 * len(x) + np.sum(x * x - 10 * np.cos(2 * np.pi * x))


class Rosenbrock:
    """Its minimum of 0 lies at the end of a long, curved valley."""

    bounds = np.full(10, -5), np.full(10, 10)

    def evaluate(self, x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


class Schwefel:
    """Its minimum, of under 0.001, lies far from the next best ones."""

    bounds = np.full(10, -500), np.full(10, 500)

    def evaluate(self, x):
        return 418.9829 * len(x) - np.sum(x * np.sin(np.sqrt(np.abs(x))))


class G06:
    """Problem g06 of CEC 2006. Only a thin crescent is feasible, and its minimum is -6961.81388."""

    bounds = [13, 0], [100, 100]

    def evaluate(self, x):
        return (x[0] - 10) ** 3 + (x[1] - 20) ** 3

    def violation(self, x):
        inside = 100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2
        outside = (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81
        return max(0, inside) + max(0, outside)


class ZDT1:
    """It has two objectives, whose true front has a hypervolume of 0.8767."""

    bounds, reference_point = (np.zeros(30), np.ones(30)), (1.1, 1.1)

    def evaluate(self, x):
        g = 1 + 9 * np.sum(x[1:]) / (len(x) - 1)
        return x[0], g - np.sqrt(x[0] * g)
