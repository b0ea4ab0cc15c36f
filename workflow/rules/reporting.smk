# What the rules for figures and tables share.
from extomo.io.ray_file import read_ray_file
from extomo.paper.figures.catalogue import FIGURES, GROUPS
from extomo.suite.printed import read_printed

CAPTIONS = ROOT / "workflow/report"
PRINTED = plainly(read_printed)(ROOT)


def results_named(*names):
    return {name: result(name) for name in names}


def look_of(scenario):
    """The settings that figures depend on."""
    return {key: settings_of(scenario)[key] for key in ("plots", "verdicts", "seed")}


def shown(stem, suffixes, caption, category, subcategory="{scenario}"):
    """The files of one figure or table. The first goes into the report."""
    first, *others = (f"{stem}.{suffix}" for suffix in suffixes.split())
    details = {"caption": f"../report/{caption}.rst", "labels": {"Name": Path(stem).name}}
    return [report(first, category=category, subcategory=subcategory, **details), *others]


def figure_files(name):
    return shown(f"results/{{scenario}}/figures/{name}", "png pdf", f"figures/{name}", "Figures")


def table_files(name, suffixes):
    return shown(f"results/{{scenario}}/tables/{name}", suffixes, f"tables/{name}", "Tables")


def has_fitted_rays(wildcards):
    fitted = plainly(read_ray_file)(ROOT / PRINTED["fitted_dictionary"])
    return settings_of(wildcards.scenario)["polylines"]["dictionary"] == fitted


@plainly
def several(key):
    """The scenarios that a key of the config names, of which there must be two or more."""
    if len(names := SCENARIOS.expand(config[key], key)) < 2:
        raise InputError(f"{key}: name two or more scenarios, as in {key}=paper,wide_anomaly")
    return names


@plainly
def compared_posteriors():
    names = config["compare_posteriors"]
    names = names if isinstance(names, list) else [name.strip() for name in names.split(",")]
    if unknown := [name for name in names if name not in POSTERIORS]:
        raise InputError(
            f"compare_posteriors: {unknown[0]!r} is not one of {', '.join(POSTERIORS)}"
        )
    return list(dict.fromkeys(names))


@plainly
def published_scenario():
    if len(SCENARIOS.selected) > 1:
        raise InputError("scenario: publish takes one scenario, and several are selected")
    return SCENARIOS.selected[0]
