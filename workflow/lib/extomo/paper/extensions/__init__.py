"""The paper's method: optimal samples, their boxes, and analytic marginals.

Lengths are in cells of the template, which the paper takes as km. Slowness keeps the prior's
unit, so a time is in that unit × one cell.
"""
