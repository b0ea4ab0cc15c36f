from collections import Counter

import numpy as np
import pytest

from extomo import ShortestPath, UniformPrior
from extomo.paper.extensions.template import Template, select_rays


@pytest.mark.parametrize("inset", [0.5, 0.0, 1.25])
def test_rays_form_the_papers_families_and_follow_their_target_on_fresh_draws(inset):
    template = Template(inset)
    models, fresh = (
        UniformPrior(0.2, 4).draw(template.grid, 1200, np.random.default_rng(0)).reshape(2, 600, -1)
    )
    solver = ShortestPath(template.grid, template.geometry)
    panels, paths = zip(
        *template.paths(select_rays(template, models, solver.times(models)[:, 0])), strict=True
    )
    assert Counter(panels) == {"a": 13, "b": 16, "c": 32}

    lengths, true = template.lengths(paths), solver.times(fresh)[:, 0]
    late, straight = (fresh @ lengths.T).min(axis=1) - true, fresh @ lengths[0] - true
    assert late.min() > -0.03  # no ray beats the first arrival, but by the graph's own error
    assert late.mean() < 0.5 * straight.mean()


def test_a_target_that_some_candidates_meet_is_met():
    template = Template()
    models = UniformPrior(0.2, 4).draw(template.grid, 600, np.random.default_rng(1))
    along = (0.5, 1.5, 2.5, 3.5)
    known = {"a": [[], list(zip((1, 1.52, 0.48, -0.52), along, strict=True))]}

    def least(panels):
        return (models @ template.lengths([path for _, path in template.paths(panels)]).T).min(
            axis=1
        )

    assert np.abs(least(select_rays(template, models, least(known))) - least(known)).mean() < 0.01
