"""First arrivals in three dimensions, for sixteen shots at once.

Times are kept at *nodes*. A column of nodes runs down the middle of each column of cells, with a
node on every face between two layers, so that a head wave can follow a face exactly.

| Module | Job |
|---|---|
| `mesh` | The tables that the kernels read |
| `sweep` | The times at the nodes: exact near a source, and then by the eikonal equation |
| `solver` | `Eikonal`, with the times at the receivers and the rays |
"""
