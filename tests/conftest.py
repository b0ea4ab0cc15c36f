"""`--seed-shift` stands in for another processor, whose rounding gives other draws."""

import numpy as np


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="take every seed's Nth other stream")


def pytest_configure(config):
    if shift := config.getoption("--seed-shift"):
        np.random.default_rng = lambda seed=None: np.random.Generator(
            np.random.PCG64(seed).jumped(shift)
        )
