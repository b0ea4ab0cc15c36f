"""Changes to a scenario's settings, under which a stage runs again: controls, chains and so on."""

from collections.abc import Callable

from extomo.paper.ring.methods import LABELS
from extomo.paper.setup.model_choice import ModelFile
from extomo.suite.settings import Settings, lookup
from extomo.suite.tasks import Changes


def numbered(key: str, count: str) -> Callable[[Settings], list[Changes]]:
    """Variants in which `key` is 0, 1 and so on. The setting `count` says how many."""
    return lambda settings: [{key: number} for number in range(lookup(settings, count))]


def ring_rivals(settings: Settings) -> list[Changes]:
    """A variant for each method of the ring test, and each of its repeats."""
    repeats = range(settings["variational"]["repeats"])
    return [{"rival": name, "repeat": number} for name in LABELS for number in repeats]


def if_model_is_a_file(settings: Settings) -> list[Changes]:
    """One variant that changes nothing, or none."""
    return [{}] if isinstance(settings["synthetic"]["model"], ModelFile) else []


def is_papers_test(settings: Settings) -> bool:
    """A ring of stations around a centred disc: the test of which the paper's claims speak."""
    test = settings["synthetic"]
    return (
        test["model"] == "disc"
        and not any(test["anomaly_centre"])
        and isinstance(test["stations"], int)
    )


def on_control_rays(settings: Settings) -> Changes:
    return {"polylines.dictionary": settings["polylines"]["control_dictionary"]}


def uniform_truth(settings: Settings) -> Changes:
    """No anomaly. Its radius is then fixed, so that scenarios share the result."""
    return _disc(settings["synthetic"]["background_slowness"]) | {"synthetic.anomaly_radius": 1.0}


def slow_disc_truth(settings: Settings) -> Changes:
    """A disc as much slower than the background as the anomaly is faster, within the prior."""
    background, anomaly = (
        settings["synthetic"][f"{part}_slowness"] for part in ("background", "anomaly")
    )
    return _disc(min(background + abs(background - anomaly), settings["prior"]["max"]))


def _disc(slowness: float) -> dict[str, object]:
    return {"synthetic.model": "disc", "synthetic.anomaly_slowness": slowness}
