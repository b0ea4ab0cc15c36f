"""Random streams that depend on the seed and on their purpose, and on nothing else."""

from zlib import crc32

import numpy as np


def stream(seed: int, *labels: str | int) -> np.random.Generator:
    """The same labels give the same stream, whichever process or thread asks, and whenever."""
    key = [crc32(label.encode()) if isinstance(label, str) else label for label in labels]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def batch_sizes(total: int, most: int = 20_000) -> list[int]:
    """Split many draws into batches that bound the memory."""
    return [min(most, total - start) for start in range(0, total, most)]
