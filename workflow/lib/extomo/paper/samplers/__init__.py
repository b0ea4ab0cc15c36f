"""Markov chains, and the variational methods that are set beside them.

`driver.run_chains` runs every sampler. Each is a state, and a step that gives the next state and a
record of draws:

| Sampler | Module | Serves |
|---|---|---|
| `ExactSampler` | `exact`, with `tempering` and `surrogate` | Panels (e), (g) and (h) |
| `PersistentSampler` | `persistent` | Large rough grids, and splines |
| `Metropolis` | `metropolis` | Panel (f), and single data far in the prior's tail |
| `InformedSampler` | `informed` | The cure for the limited volume |
| `ProductSampler` | `mixtures` | The cure for the product of marginals |

All but Metropolis move by `hamiltonian`.

Slowness, lengths and times are in any consistent units. Misfits and points of a `Space` have none.
"""
