"""A write that fails leaves the old file as it was, and names the path that the user knows."""

import errno
import shutil

import pytest

from extomo.support.atomic import atomic_path, write_text


@pytest.mark.parametrize("how", ["writing", "copying"])
def test_a_file_too_large_for_the_limit_is_named_and_the_old_one_stays(tmp_path, how):
    resource = pytest.importorskip("resource")
    write_text(path := tmp_path / "result.txt", "old")
    write_text(source := tmp_path / "source.txt", "new" * 10**7)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2 * 10**7, limits[1]))
    try:
        with pytest.raises(OSError) as failure, atomic_path(path) as partial:
            if how == "copying":
                shutil.copyfile(source, partial)
            else:
                partial.write_bytes(source.read_bytes())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
    assert path.read_text() == "old"
    assert set(tmp_path.iterdir()) == {path, source}


def test_an_error_about_another_file_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"), atomic_path(tmp_path / "a") as partial:
        shutil.copyfile(tmp_path / "absent", partial)
