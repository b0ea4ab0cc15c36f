SCENARIO_FILES += [result(name) for name in RESULTS if name not in OPTIONAL]

# Each result is a target by its name, for the selected scenarios.
for name in RESULTS:

    rule:
        name:
            name
        input:
            selected(result(name)),
