# Finds the package, and with it the checks of the config.
import os
import sys
from pathlib import Path

# As a module, this may be read from afar. The installed package then has the files.
ROOT = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent.parent.absolute()
IS_MODULE = not workflow.modifier.is_main_snakefile()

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

from extomo.io.shipped import workflow_root
from extomo.io.yaml_file import read_yaml
from extomo.suite.command_line import (
    check_config_arguments,
    check_config_file,
    refusing_bad_input,
)
from extomo.suite.scenarios import Scenarios
from extomo.suite.session import allow_spaces_in_pythons_path
from extomo.suite.settings import merged

ROOT = ROOT if (ROOT / "config/config.yaml").exists() else workflow_root()
allow_spaces_in_pythons_path()
# In case another profile stood in for the default.
check_config_arguments()


@refusing_bad_input()
def checked(path):
    check_config_file(path)
    return str(path)


@refusing_bad_input()
def validate(config, schema):
    """Check the scenarios, with a mistake in one line, and give the config's numbers their types."""
    flags = workflow.config_settings
    given, typed = flags.overwrite_config, dict(flags.config)
    if IS_MODULE:  # Snakemake then skips `configfile`, and the importer passes on what it likes
        given, typed = dict(config), {}
        shipped = (read_yaml(ROOT / f"config/{name}.yaml") for name in ("config", "scenarios"))
        config.update(merged(*shipped, given))
    scenarios = Scenarios(config, schema, ROOT, given, typed)
    config.update(scenarios.config)
    return scenarios
