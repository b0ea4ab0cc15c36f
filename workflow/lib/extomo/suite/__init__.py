"""Scenarios and jobs: the only layer that knows of Snakemake.

| Step | Modules |
|---|---|
| Read what the user asks for | `command_line`, `settings`, `scenarios`, `checks`, `surveys` |
| Plan the jobs | `rules`, `tasks`, `freshness`, `session` |
| Run one | `job`, `compute` |
| Publish | `snapshot`, `rule_graph` |

Every job on a cluster plans again, so planning imports no numba, xarray or matplotlib.
"""
