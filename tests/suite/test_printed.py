import pytest

from extomo import InputError
from extomo.io.shipped import workflow_root
from extomo.suite.printed import read_printed


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume: large", "volume: huge", "table_1.volume: must be negligible or small"),
        ("value: 51,", "valeu: 51,", "feasible_rays.valeu: unknown key; did you mean value"),
        ("value: 51,", "", "feasible_rays: give one of value, below, above"),
        ("below: 1.01", "below: little", "chains_rhat.below: must be negligible or small"),
    ],
)
def test_a_mistake_in_the_claims_is_named(old, new, message, tmp_path):
    (tmp_path / "workflow").symlink_to(workflow_root() / "workflow")
    (tmp_path / "config").mkdir()
    text = (workflow_root() / "config/paper_claims.yaml").read_text(encoding="utf-8")
    (tmp_path / "config/paper_claims.yaml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_printed(tmp_path)
