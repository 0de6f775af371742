"""Each public case gives from its keys in Python what the command gives from its file."""

import json

import pytest
import yaml
from support import DATA, as_json, command

import eigenloop as el

FOLDERS = [DATA / "cases" / group for group in ("jobs", "diagrams", "ranges", "measured")]
CASES = [
    pytest.param(folder, case["args"], id=f"{folder.name}/{name}")
    for folder in FOLDERS
    if folder.is_dir()
    for name, case in json.loads((folder / "expected.json").read_text()).items()
]
ABSENT = pytest.param(None, None, marks=pytest.mark.skip("set EIGENLOOP_DATA to a folder with cases/"))


def in_python(folder, arguments):
    job, *controller = (yaml.safe_load((folder / name).read_text("utf-8")) for name in arguments[1::2])
    return el.tune(**job) if arguments[0] == "synth" else el.analyze(job, *controller)


@pytest.mark.filterwarnings("ignore::eigenloop.EigenloopWarning")
@pytest.mark.parametrize(("folder", "arguments"), CASES or [ABSENT])
def test_the_same_result_to_the_last_digit(folder, arguments, monkeypatch):
    monkeypatch.chdir(folder)
    run = command(*arguments, "--json")
    if run.returncode == 2:
        with pytest.raises(el.InputError):
            in_python(folder, arguments)
        return
    result, expected = in_python(folder, arguments), json.loads(run.stdout)
    # A job with no name is called after its file, or after its keyword.
    assert as_json({**result, "plant": None}) == as_json({**expected, "plant": None})
    assert len(result.warnings) == len(expected["warnings"])
    assert str(result).count("\n") > 5
