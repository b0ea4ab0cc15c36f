"""`extomo examples`: the tutorials' files, for someone who has no checkout."""

from pathlib import Path

from extomo.io.shipped import workflow_root
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError


def copy_examples(folder: Path) -> list[Path]:
    """A file that is there already stays. If it differs, nothing is written."""
    shipped = sorted(workflow_root().glob("examples/*.*"))
    contents = {folder / path.name: path.read_bytes() for path in shipped}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists, and is not the example; name another folder")
    for path in (each for each in contents if not each.exists()):
        with atomic_path(path) as partial:
            partial.write_bytes(contents[path])
    return list(contents)
