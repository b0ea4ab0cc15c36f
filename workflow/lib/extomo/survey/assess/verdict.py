"""Whether to trust a result, from its fit to the picks and its diagnostics."""

import xarray as xr

from extomo.support.words import Facts, counted
from extomo.survey.assess.cautions import cautions
from extomo.survey.assess.evidence import evidence
from extomo.survey.assess.ground_found import ground_found
from extomo.survey.measures import error_factor, wild_picks


def flaw(result: xr.Dataset) -> str | None:
    """What spoils the whole result, in a few words for every figure."""
    if result.attrs["method"] == "extensions":
        return "BIASED estimate by extensions"
    if "provisional" in result.attrs:
        return "PROVISIONAL"
    is_sound = result.attrs["method"] == "linearised" or result.attrs.get("converged")
    return None if is_sound else "NOT CONVERGED"


def judge(result: xr.Dataset, doubts: int) -> Facts:
    """What was found, the verdict and its evidence. If the result is spoilt, the verdict leads."""
    found = cautions(result)
    if result.attrs["method"] == "extensions":
        verdict = (
            "BIASED. Use the mean as a first look only, and do not quote the uncertainties: the "
            "method covers little of the prior, and treats every pick and cell as independent."
        )
    elif result.attrs["method"] == "linearised":
        verdict = (
            f"APPROXIMATE, and {found[0].cause}. {found[0].advice}"
            + " Weigh the other cautions too." * (len(found) > 1)
            if found
            else f"APPROXIMATE, and it fits the picks{_allowances(result)}."
        )
        verdict += (
            " The intervals are those of smooth ground with fixed rays: at a sharp edge or a slow "
            "body they are too narrow."
        )
    elif "provisional" in result.attrs:
        verdict = (
            f"PROVISIONAL, from the first {result.attrs['members']} members, so its intervals are "
            "rough. If the run has stopped, the same command resumes it."
        )
    elif flaw(result):
        verdict = "NOT CONVERGED. Do not trust it: raise --max-solves, or lower --cells."
        verdict += " The cautions may be the cause." * bool(found)
    elif found:
        verdict = f"Converged, but {found[0].cause}. {found[0].advice}"
        verdict += " Weigh the other cautions too." * (len(found) > 1)
    else:
        axes = result["mean"].ndim
        hidden = ", and if no slow layer is hidden" * bool(result.attrs["surface_line"])
        verdict = (
            f"Converged, and it fits the picks{_allowances(result)}. Trust the constrained cells, "
            f"as far as you trust the prior, the grid and ray theory in {axes}-D{hidden}."
        )
    verdict += " See also the doubts about the file." * bool(doubts)
    ground, judged = ground_found(result), [("Verdict", verdict)]
    opening = judged + ground if flaw(result) else ground + judged
    return [*opening, *evidence(result), *(("Caution", str(each)) for each in found)]


def _allowances(result: xr.Dataset) -> str:
    """What the fit needs besides the ground."""
    wild, factor = int(wild_picks(result).sum()), error_factor(result)
    needs = {
        counted(wild, "wild pick"): wild,
        "a common delay": "delay" in result,
        f"the delay of {counted(result.sizes.get('shot', 0), 'shot')}": "shot_delay" in result,
        "anisotropy": "anisotropy_ratio" in result,
        "the holes' drift": "drift" in result,
        f"errors {factor:.3g} times those given": factor > 1,
    }
    words = " and ".join(text for text, is_needed in needs.items() if is_needed)
    return f", allowing for {words}" * bool(words)
