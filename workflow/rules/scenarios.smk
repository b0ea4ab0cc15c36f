# Each scenario and each sweep is a target by its name.
for name in (*config["scenarios"], *SCENARIOS.sweeps):
    if not workflow.is_rule(name):

        rule:
            name:
                name
            input:
                everything(SCENARIOS.sweeps.get(name, [name])),
