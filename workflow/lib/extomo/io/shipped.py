"""The workflow's files, which a wheel carries inside the package."""

from pathlib import Path


def workflow_root() -> Path:
    """The folder that holds the Snakefile and `config/`, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundle" if (package / "bundle").is_dir() else package.parents[2]
