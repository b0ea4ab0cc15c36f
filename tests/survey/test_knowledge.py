"""Files of what is known: how they are read, and the data terms that they become."""

import numpy as np
import pytest

import extomo
from extomo.inference.scales import Scales
from extomo.support.errors import InputError
from extomo.survey.model.plan import make_plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.options import Settings

LINE = np.column_stack([np.arange(24) * 4.0, 100 + np.arange(24) * 0.4])
SQUARE = "30,2\n40,2\n40,6\n30,6\n"


@pytest.fixture
def plan_with(save_picks, tmp_path):
    def plan(*texts, water=None, **settings):
        paths = [tmp_path / f"known{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        shots = LINE[::4] + ([1, 12] if water else 0)
        picks = extomo.read_picks(save_picks("x_m elevation_m", shots, LINE), water=water)
        return make_plan(picks, Settings(known=paths, **settings))

    return plan


@pytest.mark.parametrize(
    ("text", "reached"),
    [
        ("x_m,bedrock_depth_m,error_m\n40,5,0.25", True),
        ("Hole;Chainage (km);Depth to bedrock (cm);± Error\nBH1;0,04;500;25", True),
        ("x\trockhead_elevation\terror (%)\n40\t99\t5", True),
        ("# A title\nx bedrock\n40 5", True),
        ("x,bedrock_depth,hole_depth\n40,5,12", True),
        ("x,bedrock_depth,hole_depth\n40,,5", False),
        ("x,bedrock_depth\n40,>5", False),
        ("x,depth,rock_reached\n40,5,no", False),
        ("x,end_depth\n40,5", False),
        ("x,collar elevation,total depth\n40,104,5", False),
        ("x,depth,bedrock\n40,5,no", False),
        ("x,elevation,Rockhead (mAOD),note\n40,104,99,>50 blows", True),
    ],
)
def test_a_hole_is_read_in_any_usual_form(plan_with, text, reached):
    [hole] = plan_with(text).knowledge.holes
    assert (*hole.at, *hole[2:]) == pytest.approx((40, 5, 0.25, reached))


@pytest.mark.parametrize(
    "text",
    [
        "x_m,top_depth_m,bottom_depth_m,velocity_m_per_s,error_percent\n40,1,4,500,10",
        "x,from,to,Vp (km/s),error\n40,1,4,0.5,0.05",
        "x,top_elevation,base_elevation,velocity\n40,103,100,0.5",
        "x,top,bottom,vel_mps,error (m/s)\n40,1,4,500,50",
    ],
)
def test_a_log_is_read_in_any_usual_form(plan_with, text):
    [log] = plan_with(text).knowledge.logs
    assert (*log.at, *log[2:]) == pytest.approx((40, 1, 4, 0.5, 0.1))


def test_a_finely_sampled_log_counts_once_in_each_cell(plan_with):
    samples = "".join(f"40,{depth:.2f},0.5\n" for depth in np.arange(0, 6, 0.02))
    known = plan_with("x,depth,velocity\n" + samples).knowledge
    assert len(known.logs) == np.unique(known.log_cells.argmax(axis=1)).size < 15
    assert {round(log.error, 6) for log in known.logs} == {0.1}


def test_regions_are_told_apart_by_name_and_take_a_range(plan_with):
    rows = "wall,30,2,2,4\n,40,2,,\n,40,6,,\nvoid,60,2,0.3,0.4\n,70,2,,\n,70,6,,\n"
    wall, void = plan_with("name,x,depth,v_min,v_max\n" + rows).knowledge.regions
    np.testing.assert_allclose(wall.corners, [[30, 101], [40, 102], [40, 98]])
    for region, ends in ((wall, [2, 4]), (void, [0.3, 0.4])):
        assert region.velocity * np.exp([-1.645 * region.error, 1.645 * region.error]) == (
            pytest.approx(ends)
        )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("x,bedrock_depth\n40,deep", {}, "line 2, column 2.*not a number"),
        ("x,bedrock_depth\n40,5\n400,5", {}, "line 3: x 400 is outside"),
        ("x,bedrock_depth\n40,500", {}, "line 2: .*beyond the grid"),
        ("x,bedrock_depth\n40,-5", {}, "line 2: bedrock is above the ground"),
        ("x,bedrock_depth,error\n40,5,0", {}, "line 2: the error must be positive"),
        ("x,colour\n40,red", {}, "line 2: needs a depth to bedrock"),
        ("x,depth,time (ms)\n40,2,3\n40,4,6", {}, "'time .ms.' is not understood"),
        ("x,bedrock_depth\n40,2\n40,6", {}, "line 3: an earlier row"),
        ("x,bedrock_depth\n40,<4", {}, "'<4' is not a number"),
        ("x,depth,velocity\n30,2,3\n40,6,\n40,2,\n30,6,", {}, "sides cross"),
        ("bedrock_depth\n5", {}, "needs a header that names x"),
        ("x,top,bottom,velocity\n40,1,4,500", {}, r"line 2: .*m/ms.*velocity \(m/s\)"),
        ("x,top,bottom,velocity\n40,4,1,0.5", {}, "line 2: the bottom must lie below"),
        ("x,depth,velocity\n30,2,3\n40,2,3", {}, "line 2: a region needs three"),
        ("x,depth,velocity\n300,2,3\n400,2,3\n400,6,3", {}, "outside the grid"),
        ("x,bedrock_depth\n40,5", {"interfaces": 0}, "needs interfaces"),
        ("x,top,bottom,velocity\n40,1,4,0.1", {"velocity": (0.3, 4)}, "beyond the known"),
    ],
)
def test_knowledge_that_cannot_be_used_is_refused_with_its_place(
    plan_with, text, settings, message
):
    with pytest.raises(InputError, match=message):
        plan_with(text, **settings)


@pytest.fixture
def everything(plan_with):
    """A problem with water, errors of position and every kind of knowledge; and two points."""
    plan = plan_with(
        "x,bedrock_depth\n20,6\n70,>7",
        "x,top,bottom,velocity\n50,1,4,1.6",
        "x,depth,velocity\n" + SQUARE.replace("\n", ",3\n"),
        water=1.48,
        position_error=0.1,
    )
    problem, rng = pose_problem(plan, ~plan.held_out), np.random.default_rng(1)
    structure = problem.structure(0, None, rng)
    point, step = (
        0.3
        * Scales.usual(problem).spreads(problem, structure)
        * rng.normal(size=(2, structure.centre.size))
    )
    return plan, problem, structure.centre + point, step


def test_the_terms_are_the_depths_and_velocities_of_the_model(everything):
    plan, problem, point, _ = everything
    _, log, hole, limit = problem.predict(point).data[-4:]
    level_set = plan.prior.field("rock top", point[None]).reshape(plan.grid.shape)[::-1]
    depths = [
        np.interp(0, each, plan.grid.y_edges.max() - plan.grid.y[::-1]) for each in level_set.T
    ]
    true = np.interp([20, 70], plan.grid.x, depths)
    # A term counts rows, at the thickness that they have at the hole's end.
    edges = np.sort(plan.grid.y_edges.max() - plan.grid.y_edges)
    ends, found = np.interp([[6, 7], true], edges, np.arange(edges.size))
    rise = (ends - found) * np.diff(edges)[ends.astype(int)]
    assert (hole, limit) == pytest.approx((rise[0], max(rise[1], 0)), rel=0.15, abs=0.15)
    slowness, below = problem.prior.ground.slowness(point[None])[0], np.linspace(1, 4, 300)
    sampled = slowness[plan.grid.cell_of(np.column_stack([0 * below + 50, 105 - below]))]
    assert np.exp(log) == pytest.approx(sampled.mean(), rel=0.02)
    inside = slowness[plan.grid.cell_of(np.array([[35, 103.5 - 4]]))]
    assert 1 / inside == pytest.approx(3, rel=0.12)


def test_the_jacobian_has_the_derivatives_of_every_term(everything):
    _, problem, point, step = everything
    data, jacobian, _ = problem.predict(point)
    jacobian = jacobian()
    above, below = (problem.predict(point + h * step).data for h in (0.02, -0.02))
    errors = np.abs((above - below) / 0.04 - jacobian.apply(step))
    assert np.quantile(errors, 0.8) < 0.02 * np.std(jacobian.apply(step))
    assert np.all(errors[-4:] < 0.02 * np.abs(jacobian.apply(step)[-4:]) + 1e-4)
    there_and_back = jacobian.adjoint(jacobian.apply(step))
    np.testing.assert_allclose(jacobian.normal_matrix() @ step, there_and_back, 1e-2, 0.1)

    accurate = problem.accurate_times(point[None])[0]
    np.testing.assert_allclose(accurate, data[problem.picks], rtol=0.03)
