"""One definition of an inverse problem, which every method of `inference` takes.

A `problem` maps a *point* to predicted data, and holds the data with their `noise`. A point is the
coefficients of the prior's `expansion`, then those of the `effects`:

    coefficients → `ground` → slowness → `times` → `effects` → picks
                                       → `known` → logs and depths

`jacobian` has the map's derivatives, as products that form no dense matrix.
"""
