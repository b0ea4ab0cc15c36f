"""The solvers of first-arrival times.

Lengths are in the grid's unit, and slowness is time over that length, in any unit of time.
A model is the slowness of every cell, row by row: shape (cell,). Each solver is made from a grid
and a geometry, and its `times(models)` has shape (model, datum).

| Solver | Module | Method | Rays |
|---|---|---|---|
| `ShortestPath` | `graph` | Shortest paths, with a queue of cells | `trace`, dense |
| `RayDictionary` | `dictionary` | The least over fixed rays | `trace`, dense |
| `Tracer` | `graph` | `ShortestPath`, on a large grid. It has only `solve` | `solve`, sparse |
| `Sweeps` | `sweeps` | The same paths, for sixteen shots at once | `solve`, sparse |
| `Eikonal` | `volume` | The eikonal equation, in three dimensions | `solve`, sparse |
"""
