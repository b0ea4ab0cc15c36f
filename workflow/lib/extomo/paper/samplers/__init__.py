"""Monte Carlo: Metropolis, weighted prior draws, and the exact sampler.

The exact sampler's parts pass their state to each other as values:

- `exact` drives a `run`;
- `kernel` moves the chains, by `hamiltonian`, `noise`, `tempering` and `correction`;
- `warm_up` tunes the kernel, by the rules of `adaptation` and `training`;
- `stopping` ends the run.

`given` chooses between it and the chains of `inference`.

Slowness, lengths and times are in any consistent units. Misfits and points of a `Space` have none.
"""
