"""The paper's claims beside our results."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from extomo.paper.analysis.distances import prior_std
from extomo.paper.analysis.error_sources import SOURCES
from extomo.paper.analysis.evidence import Value, dictionary_values, gather_evidence, is_papers_test
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import Results, warnings_of
from extomo.paper.tables.writing import Record, Report, Table, flagged, footnotes
from extomo.support.errors import InputError

_LEGEND = (
    "Agrees: our result passes the test. Differs: it does not, which includes a result lost in "
    "its noise. Fitted: the number guided our rays or our stations, which the paper does not "
    "give, so agreement is no evidence. Control is the same quantity for the control dictionary, "
    "whose rays follow a simple rule. A setting is an input that we repeat, not a finding.",
    "A distance is the 1-Wasserstein distance between two marginals. The limits that stand for "
    "the paper's words are ours. This is one setting of the choices that the paper leaves "
    "open: the "
    "target `sensitivity` says which verdicts hold under the others.",
)
_OTHER_TEST = (
    "This scenario's synthetic test is not the paper's, so claims about that are left out."
)


@dataclass(frozen=True)
class Claim:
    """One entry of config/paper_claims.yaml, which explains the fields."""

    key: str
    where: str
    claim: str
    measure: str = ""
    unit: str = ""
    value: Value | None = None
    within: float = 0
    below: float | None = None
    above: float | None = None
    fitted: str = ""
    setting: bool = False

    def holds(self, ours: Value) -> bool:
        if isinstance(ours, str) or isinstance(self.value, str):
            return ours == self.value
        if self.value is not None:
            return abs(ours - self.value) <= max(self.within, 1e-9) * abs(self.value)
        too_high = self.below is not None and ours >= self.below
        too_low = self.above is not None and ours <= self.above
        return not (too_high or too_low or math.isnan(ours))

    def verdict(self, ours: Value, fitted: Collection[str]) -> str:
        if self.fitted in fitted:
            return "fitted"
        return "agrees" if self.holds(ours) else "differs"

    @property
    def test(self) -> str:
        if self.value is not None:
            return f"within {100 * self.within:g} %" if self.within else "equal"
        side, limit = ("below", self.below) if self.below is not None else ("above", self.above)
        return f"{side} {shown(limit, self.unit)}"


def read_claims(printed: Mapping[str, Any], limits: Mapping[str, float]) -> list[Claim]:
    """`limits` gives the distance that each word of the scale stands for."""
    claims = []
    for where, section in printed["claims"].items():
        for key, entry in section.items():
            named = {
                side: limits[entry[side]]
                for side in ("below", "above")
                if entry.get(side) in limits
            }
            claims.append(Claim(key, where, **entry | named | ({"unit": "s/km"} if named else {})))
    return claims + [
        Claim(f"table_1_{key}", "Table 1", SOURCES[key].title, value=word)
        for key, word in printed["table_1"].items()
    ]


def measure_claims(
    results: Results, printed: Mapping[str, Any], scale: Scale, rays_fitted: bool
) -> list[Record]:
    """`rays_fitted` says whether the scenario uses the dictionary that was fitted to the paper.

    Without the controls among `results` it is not the paper's test, whose claims are left out.
    """
    unit = prior_std(results["extensions"])
    limits = {word: share * unit for word, share in scale.limits.items()}
    evidence = {key: each for each in gather_evidence(results, scale) for key in each.values}
    fitted = {"rays", "stations"} if rays_fitted else {"stations"}
    records: list[Record] = []
    for claim in read_claims(printed, limits):
        if claim.key not in evidence:
            if is_papers_test(results):
                raise InputError(f"paper_claims.yaml: nothing measures the claim {claim.key!r}")
            continue
        values, sampled = evidence[claim.key]
        ours = values[claim.key]
        records.append(
            {
                "key": claim.key,
                "where": claim.where,
                "kind": "setting" if claim.setting else "finding",
                "claim": claim.claim,
                "measure": claim.measure,
                "unit": claim.unit,
                "paper": claim.value,
                "ours": _defined(ours),
                "control": None,
                "test": claim.test,
                "passes": claim.holds(ours),
                "verdict": claim.verdict(ours, fitted),
                "warning": "; ".join(warnings_of({name: results[name] for name in sampled})),
            }
        )
    return records


def paper_claims(
    results: Results, printed: Mapping[str, Any], scale: Scale, rays_fitted: bool
) -> Report:
    """The claims, with the control dictionary's values beside them."""
    control = dictionary_values(results["control_extensions"], results["control_volumes"])
    records: list[Record] = [
        {**row, "control": control.get(row["key"]) if row["kind"] == "finding" else None}
        for row in measure_claims(results, printed, scale, rays_fitted)
    ]
    warnings = dict.fromkeys(line for row in records for line in row["warning"].split("; ") if line)
    notes = [*_LEGEND, *[_OTHER_TEST] * (not is_papers_test(results)), *footnotes(list(warnings))]
    return Report(records, _tables(records, notes))


def _tables(records: list[Record], notes: list[str]) -> list[Table]:
    kinds = {
        kind: [row for row in records if row["kind"] == kind] for kind in ("finding", "setting")
    }
    counts = {kind: Counter(row["verdict"] for row in rows) for kind, rows in kinds.items()}
    summary = [
        {"": f"{kind.capitalize()}s"}
        | {word.capitalize(): str(count[word]) for word in ("agrees", "differs", "fitted")}
        for kind, count in counts.items()
    ]
    tables = [Table("The paper's claims beside ours", summary, notes)]
    for where, rows in groupby(kinds["finding"], lambda row: row["where"]):
        tables.append(Table(where, list(map(_row, rows))))
    return [*tables, Table("Settings", list(map(_row, kinds["setting"])))]


def _row(record: Record) -> dict[str, str]:
    missed = record["verdict"] == "fitted" and not record["passes"]
    measure = f" ({record['measure']})" if record["measure"] else ""
    return {
        "Claim": record["claim"] + measure,
        **{
            key.capitalize(): shown(record[key], record["unit"])
            for key in ("paper", "ours", "control")
        },
        "Test": record["test"] + (": missed" if missed else ""),
        "Verdict": flagged(record["verdict"], record["warning"]),
    }


def _defined(value: Value) -> Value:
    return "undefined in this scenario" if isinstance(value, float) and math.isnan(value) else value


def shown(value: Value | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:{',' if isinstance(value, int) else '.3g'}} {unit}".strip()
