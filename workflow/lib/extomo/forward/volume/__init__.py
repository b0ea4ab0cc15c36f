"""First arrivals in three dimensions, for sixteen shots at once.

Times are kept at *nodes*. A column of nodes runs down the middle of each column of cells, with a
node on every face between two layers, so that a head wave can follow a face exactly.

| Module | Job |
|---|---|
| `mesh` | The tables that the kernels read |
| `source` | Exact times near a source, in the layers that lie there |
| `sweep` | All other times, by solving the eikonal equation column by column |
| `rays` | The times at receivers, and the rays |
| `solver` | The class that calls them |
"""
