"""From a measured distance to one of the words of the paper's Table 1."""

from dataclasses import dataclass

SIZES = ("negligible", "small", "medium", "large")
UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class Scale:
    """Where each size ends, as a share of the prior's standard deviation."""

    negligible: float
    small: float
    medium: float
    # An effect within this many times its noise is unresolved.
    noise_margin: float

    @property
    def limits(self) -> dict[str, float]:
        return {size: getattr(self, size) for size in SIZES[:-1]}

    def size(self, share: float) -> str:
        return SIZES[sum(share >= limit for limit in self.limits.values())]

    def is_within_noise(self, share: float, noise_share: float) -> bool:
        return noise_share > 0 and share <= self.noise_margin * noise_share

    def verdict(self, share: float, noise_share: float) -> str:
        within_noise = self.is_within_noise(share, noise_share)
        # Noise can have hidden no more than itself.
        surely_negligible = share + noise_share < self.negligible
        return UNRESOLVED if within_noise and not surely_negligible else self.size(share)

    @property
    def explanation(self) -> str:
        limits = ", ".join(f"under {100 * end:g} % {size}" for size, end in self.limits.items())
        return (
            f"As a share of the prior's standard deviation, an effect is: {limits}, else large. "
            f"Within {self.noise_margin:g} times its noise it is {UNRESOLVED}, unless the two "
            "together are negligible."
        )
