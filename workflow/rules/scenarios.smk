RULE_NAMES = [each.name for each in workflow.rules]
if "scenario" not in workflow.config_settings.overwrite_config:
    select_implied(SCENARIOS, RULE_NAMES)

# Each scenario and each sweep is a target by its name.
for name in (*config["scenarios"], *SCENARIOS.sweeps):
    if name not in RULE_NAMES:

        rule:
            name:
                name
            input:
                selected(*SCENARIO_FILES, scenarios=SCENARIOS.sweeps.get(name, [name])),
                expand(rules.summarise_sweep.output, sweep=SCENARIOS.sweeps.keys() & {name}),


with refusing_bad_input():
    check_targets([each.name for each in workflow.rules])
