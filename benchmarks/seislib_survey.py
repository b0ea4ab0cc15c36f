"""seislib's least-squares map of a survey, and the mean slowness that it gives every path."""

import sys

import numpy as np
from seislib.tomography import SeismicTomography

given, damping = np.load(sys.argv[1]), float(sys.argv[3])
used, ends = ~given["held_out"], given["ends"]
(south, west), (north, east) = ends.reshape(-1, 2).min(0) - 1, ends.reshape(-1, 2).max(0) + 1
survey = SeismicTomography(float(given["cell_size"]), south, west, north, east, verbose=False)
survey.add_data(data=np.column_stack([ends, given["velocities"]]))
survey.compile_coefficients()
slowness = 1 / given["velocities"][used]
model = survey.solve(survey.A[used], slowness, 1 / slowness.mean(), rdamp=damping)
np.savez(sys.argv[2], slowness=survey.A @ model)
