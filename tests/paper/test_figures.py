from inspect import signature
from pkgutil import resolve_name

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from extomo.io.shipped import workflow_root
from extomo.paper.extensions.template import Template
from extomo.paper.figures.catalogue import FIGURES
from extomo.paper.figures.page import FigureLook, render
from extomo.paper.figures.posterior import plot_posterior
from extomo.paper.panels import DEFAULT_PANELS
from extomo.paper.priors import UniformPrior
from extomo.paper.setup.dictionary import dictionary_dataset, find_extensions
from extomo.paper.studies.comparisons import scenario_maps
from extomo.suite.rule_graph import rows_of
from extomo.support.errors import InputError

CHAINS = ("joint_posterior", "fmm_mcmc", "exact")
LOOK = FigureLook(30, "viridis", "magma", 1)


def drawing(name, results):
    """A figure of the catalogue, given what it asks for, as scripts/present.py gives it."""
    function = resolve_name(f"extomo.paper.figures.{FIGURES[name]}")
    given = {**results, "results": results, "look": LOOK}
    return lambda look: function(**{key: given[key] for key in signature(function).parameters})


def drawn(draw):
    """Draw in the house style, and check that nothing runs off the page."""
    figures = []

    def checked(look):
        figures.append(figure := draw(look))
        used = figure.get_tightbbox()
        assert (used.min >= 0).all()
        assert (used.max <= figure.get_size_inches()).all()
        return figure

    render(checked, LOOK, [])
    return figures[0]


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


def test_every_figure_has_a_caption_and_the_papers_are_all_there():
    captions = {path.stem for path in (workflow_root() / "workflow/report/figures").iterdir()}
    assert captions == set(FIGURES)
    assert [int(name[3:5]) for name in FIGURES if name.startswith("fig")] == list(range(1, 14))


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("fig12_ablations", 2),
        ("fig13_marginals", 1),
        ("ablations_and_exact", 3),
        ("error_against_solves", 3),
        ("correlations", 1),
        ("traces_and_ranks", 3),
    ],
)
def test_a_figure_flags_each_unconverged_chain_that_it_uses(name, flags, gaussian, sampled):
    small = {"cells": 2, "bounds": (0.5, 12.0)}
    results = dict.fromkeys(DEFAULT_PANELS, gaussian(2.0, bins=190, **small))
    results |= {
        each: sampled(3, seed, draws=20, spread=0.5, **small) for seed, each in enumerate(CHAINS)
    }
    results["synthetic"] = results["exact"].drop_attrs().rename(mean="true_slowness")
    assert words(drawn(drawing(name, results))).count("not converged") == flags


@pytest.mark.parametrize(
    ("name", "result"), [("fig07_single_datum", "single_datum"), ("fig10_six_data", "six_data")]
)
def test_the_toy_figures_flag_their_chains(name, result, sampled):
    run = sampled(2, cells=2, draws=20, spread=0.5)
    run = run.assign(dict.fromkeys(("full_space", "analytic", "replaced", "mean_field"), run.pdf))
    assert "not converged" in words(drawn(drawing(name, {result: run})))


def test_maps_share_a_scale_show_their_own_panel_and_are_not_flagged_unasked(panels):
    figure = drawn(drawing("fig12_ablations", panels))
    means = [axes.findobj(QuadMesh)[0] for axes in figure.axes[:6]]
    assert {mesh.get_clim() for mesh in means} == {(0.2, 4.0)}
    shown = [mesh.get_array().mean() for mesh in means]
    np.testing.assert_allclose(shown, [1, 1.8, 1.82, 1.92, 2.17, 2.67])
    assert "†" not in words(figure)


def test_figure_13_boxes_the_furthest_cell_where_it_lies_and_scales_each_to_its_histogram(gaussian):
    shifted = gaussian(np.array([[2.0, 2.25], [2.5, 2.1]]), cells=2)
    results = dict.fromkeys(("extension_only", "fmm_mcmc"), gaussian(2.0, cells=2))
    reading_order = drawn(drawing("fig13_marginals", results | {"fmm_converged": shifted})).axes
    boxes = [sum(isinstance(patch, Rectangle) for patch in axes.patches) for axes in reading_order]
    assert boxes == [1, 0, 0, 0]
    [(_, top)] = {axes.get_ylim() for axes in reading_order}
    assert top > shifted.pdf.max()


def test_another_dictionary_and_prior():
    rays = {panel: [[[index / 2 + 0.5, 2]]] for index, panel in enumerate("wxyz")}
    dictionary = dictionary_dataset(Template(0.0), rays, UniformPrior(1, 30))
    results = {"extensions": find_extensions(dictionary, tie_tolerance=3e-4)}
    names = (
        "fig02_ray_extensions fig03_ray_dictionary fig04_optimal_sample fig08_template_placement"
    )
    boxes, maps, sample, placed = (drawn(drawing(name, results)) for name in names.split())
    assert boxes.axes[-1].get_xlim() == sample.axes[0].findobj(QuadMesh)[0].get_clim() == (1, 30)
    assert len(maps.axes) == len(rays)
    assert "d₂" in words(placed)


def test_compared_scenarios_may_have_different_grids(gaussian, sampled):
    by_scenario = {
        "a": gaussian(2.0, cells=3),
        "b" * 80: sampled(2.5, cells=2, draws=20, spread=0.1),
    }
    figure = drawn(lambda look: scenario_maps({"exact": by_scenario}, "exact", look))
    change = next(axes for axes in figure.axes[6:] if axes.findobj(QuadMesh)).findobj(QuadMesh)[0]
    np.testing.assert_allclose(change.get_array(), 0.5, atol=0.05)
    assert "not converged" in words(figure)


def test_the_rule_graph_puts_every_rule_below_those_that_it_reads():
    needs = {"c": ["a", "b"], "b": ["a"], "a": [], "d": ["b"], "e": []}
    assert rows_of(needs) == (["a", "b"], ["c", "d", "e"])


def test_equal_scenarios_still_have_a_colour_scale(gaussian):
    results = {"exact": dict.fromkeys("ab", gaussian(2.0, cells=2))}
    figure = drawn(lambda look: scenario_maps(results, "exact", look))
    assert figure.axes[6].findobj(QuadMesh)[0].get_clim() == (-0.01, 0.01)


def test_the_same_results_give_the_same_files(tmp_path):
    suffixes = (".png", ".pdf")
    for stem in "ab":
        render(
            drawing("fig01_extension_concept", {}), LOOK, [tmp_path / (stem + s) for s in suffixes]
        )
    for suffix in suffixes:
        assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()


def test_plot_posterior_shows_maps_stations_and_a_warning_as_plain_text(gaussian, tmp_path):
    mean = np.linspace(1, 3, 49).reshape(7, 7)
    figure = plot_posterior(gaussian(mean).assign_attrs(warning=r"biased $\nosuch$"))
    figure.savefig(tmp_path / "posterior.png", dpi=30)
    np.testing.assert_allclose(figure.axes[0].collections[0].get_array(), mean)
    assert len(figure.axes[1].lines[0].get_xdata()) == 8
    assert r"biased $\nosuch$" in words(figure)
    assert "Slowness (s/km)" in words(figure)


def test_plot_posterior_needs_only_the_two_maps():
    maps = dict.fromkeys(("mean", "std"), (("depth", "x"), np.ones((3, 20))))
    dataset = xr.Dataset(maps, attrs={"converged": 0})
    dataset = dataset.assign_coords(depth=("depth", [1, 2, 3], {"positive": "down"}))
    figure = plot_posterior(dataset)
    assert figure.axes[0].yaxis_inverted()
    assert "NOT CONVERGED" in words(figure)
    with pytest.raises(InputError, match="no map named 'std'"):
        plot_posterior(dataset.drop_vars("std"))
