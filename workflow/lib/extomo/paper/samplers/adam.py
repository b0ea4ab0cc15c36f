"""Stochastic descent by Adam (Kingma & Ba 2015, arXiv:1412.6980)."""

import numpy as np

_DECAYS = (0.9, 0.999)


class Adam:
    """It changes `values` in place."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.steps = values, 0
        self.first, self.second = np.zeros_like(values), np.zeros_like(values)

    def descend(self, gradient: np.ndarray, rate: float) -> None:
        """Each value moves by about `rate` at most, whatever the gradient's scale."""
        self.steps += 1
        self.first += (1 - _DECAYS[0]) * (gradient - self.first)
        self.second += (1 - _DECAYS[1]) * (gradient**2 - self.second)
        rate *= (1 - _DECAYS[1] ** self.steps) ** 0.5 / (1 - _DECAYS[0] ** self.steps)
        self.values -= float(rate) * self.first / (np.sqrt(self.second) + 1e-8)
