# Finds the package, and with it the checks of the config.
import os
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)

# In a checkout, the workflow uses its code, whatever else is installed.
if (LIBRARY := ROOT / "workflow/lib").is_dir():
    sys.path.insert(0, str(LIBRARY))
    os.environ.update(
        PYTHONPATH=os.pathsep.join(filter(None, [str(LIBRARY), os.getenv("PYTHONPATH")]))
    )
    # The default profile has imported the installed package, which may be another copy.
    for name in [name for name in sys.modules if name.partition(".")[0] == "extomo"]:
        if not Path(sys.modules[name].__file__).is_relative_to(LIBRARY):
            del sys.modules[name]

from extomo.suite.command_line import check_config_arguments
from extomo.suite.config_files import readable
from extomo.suite.internals import check_internals, check_system
from extomo.suite.quirks import allow_spaces_in_pythons_path, stop_polling
from extomo.suite.refusal import refusing_bad_input, tell
from extomo.suite.scenarios import Scenarios

with refusing_bad_input():
    check_system()
    check_internals(workflow)
allow_spaces_in_pythons_path()
# Again, in case another profile stood in for the default.
check_config_arguments(warn=False)


@refusing_bad_input()
def validate(config, settings_schema, run_schema):
    """Check every scenario, with a mistake in one line, and give the config's numbers their types."""
    flags = workflow.config_settings
    scenarios = Scenarios(
        config, (settings_schema, run_schema), ROOT, flags.overwrite_config, dict(flags.config)
    )
    config.update(scenarios.config)
    return scenarios
