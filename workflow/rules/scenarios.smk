RULE_NAMES = [each.name for each in workflow.rules]
if not (IS_MODULE or "scenario" in workflow.config_settings.overwrite_config):
    select_implied(SCENARIOS, RULE_NAMES)


def whole(name):
    """All of a scenario or a sweep; or of a sweep that names `posteriors`, only those."""
    if posteriors := config["sweeps"].get(name, {}).get("posteriors"):
        if unknown := [each for each in posteriors if each not in PANELS]:
            raise InputError(f"sweeps.{name}: {unknown[0]!r} is not one of {', '.join(PANELS)}")
        return [shown_alone(each, [name]) for each in posteriors]
    summary = expand(rules.summarise_sweep.output, sweep=SCENARIOS.sweeps.keys() & {name})
    return [selected(*SCENARIO_FILES, scenarios=SCENARIOS.expand(name, "targets")), *summary]


# Each scenario and each sweep is a target by its name.
for name in (*config["scenarios"], *SCENARIOS.sweeps):
    if name not in RULE_NAMES:

        rule:
            name:
                name
            input:
                *refusing_bad_input()(whole)(name),


# The rules of a workflow that imports this one are yet to come.
if not IS_MODULE:
    with refusing_bad_input():
        check_targets([each.name for each in workflow.rules], SCENARIOS)
