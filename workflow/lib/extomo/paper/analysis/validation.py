"""The checks of the exact sampler, as one table."""

from collections.abc import Sequence

import xarray as xr

from extomo.paper.tables.writing import Report, Table


def validation_report(results: Sequence[xr.Dataset]) -> Report:
    records = [
        record
        | {"outcome": "as expected" if record["passed"] == record["should_pass"] else "UNEXPECTED"}
        for result in results
        for record in result.to_dataframe().to_dict("records")
    ]
    rows = [
        {
            "Check": record["name"],
            "Sampler": record["variant"],
            "Statistic": record["statistic"],
            "Value": f"{record['value']:.3g}",
            "p": f"{record['p_value']:.2g}",
            "Result": "passes" if record["passed"] else "fails",
            "Outcome": record["outcome"],
        }
        for record in records
    ]
    notes = [
        f"A check fails if its p-value, adjusted for the number of quantities, is "
        f"{results[0].attrs['level']:g} or less. A control must fail.",
        *(result.attrs["warning"] for result in results if "warning" in result.attrs),
    ]
    return Report(records, [Table("Checks of the exact sampler", rows, notes)])
