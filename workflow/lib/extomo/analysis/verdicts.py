"""From a measured distance to one of the words of the paper's Table 1."""

from dataclasses import astuple, dataclass

SIZES = ("negligible", "small", "medium", "large")
UNRESOLVED = "unresolved"
# Two estimates of one posterior lie about one noise apart, and as often more as less.
NOISE_MARGIN = 2


@dataclass(frozen=True)
class Scale:
    """Where each size ends, as a share of the prior's standard deviation."""

    negligible: float
    small: float
    medium: float

    def size(self, share: float) -> str:
        return SIZES[sum(share >= limit for limit in astuple(self))]

    def verdict(self, share: float, noise_share: float) -> str:
        within_noise = noise_share > 0 and share <= NOISE_MARGIN * noise_share
        return UNRESOLVED if within_noise else self.size(share)

    @property
    def explanation(self) -> str:
        limits = ", ".join(
            f"under {100 * limit:g} % {size}"
            for size, limit in zip(SIZES, astuple(self), strict=False)
        )
        return (
            f"As a share of the prior's standard deviation, an effect is: {limits}, else large. "
            f"Within {NOISE_MARGIN} times its noise it is {UNRESOLVED}."
        )
