import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import hydra
import pytest

from kineseg.cli import main
from kineseg.io import read_result
from kineseg.runs.config.composing import compose


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_demo_finds_its_script(tmp_path, capsys):
    assert main(["demo"]) == 0
    output = tmp_path / "kineseg-demo"
    assert "".join(s.label for s in read_result(output / "demo.segments.json")) == "ABACDEB"
    assert (output / "demo.timeline.png").exists()
    assert (output / "demo.html").exists()
    named = [s.label for s in read_result(output / "another.segments.json")]
    assert named == ["jumping_jack", "run", "punch", "squat", "walk", "jumping_jack", "walk"]
    assert str(output) in capsys.readouterr().out


def test_bad_files_get_a_line_each_and_the_rest_finish(tmp_path, bvh_file, capsys):
    (tmp_path / "cut.bvh").write_text(bvh_file.read_text()[:-900])
    (tmp_path / "empty.npz").touch()
    (tmp_path / "alone.amc").write_text("1\nroot 0 0 0 0 0 0\n")
    assert main(["segment", ".", "absent.bvh", "plot=false"]) == 1
    named = [line.split(":")[0].split(",")[0] for line in capsys.readouterr().err.splitlines()]
    assert named == ["alone.amc", "cut.bvh", "empty.npz", "absent.bvh"]
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        ".hydra",
        ".kineseg",
        "summary.csv",
        "take.labels.csv",
        "take.segments.json",
    }


@pytest.mark.parametrize("name", ["a b,c", "[red]=(1)", "舞蹈", "${x}", "it's\\", "2024"])
def test_paths_may_hold_any_characters(tmp_path, bvh_file, name):
    bvh_file.rename(f"k={name}.bvh")
    assert main(["segment", f"k={name}.bvh", f"output={name}", "plot=false"]) == 0
    assert read_result(tmp_path / name / f"k={name}.segments.json").source == f"k={name}.bvh"


def test_a_users_labels_are_never_replaced(tmp_path, bvh_file):
    (tmp_path / "take.labels.csv").write_text("mine")
    assert main(["segment", "take.bvh", "output=.", "plot=false"]) == 0
    assert (tmp_path / "take.labels.csv").read_text() == "mine"
    assert (tmp_path / "take.segments.csv").exists()


def test_settings_reach_the_result(tmp_path, bvh_file):
    settings = ["segmenter.count=3", "fps=10", "+landmarks.head=Neck", "plot=false"]
    assert main(["segment", "take.bvh", *settings]) == 0
    result = read_result(tmp_path / "out" / "take.segments.json")
    assert (len(result), result.fps, result.settings["count"]) == (3, 10, 3)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("segmenter=atuo", "did you mean 'auto'"),
        ("ouput=x", "did you mean 'output'"),
        ("count=3", "did you mean 'segmenter.count'"),
        ("segmenter.count=-1", "count must be"),
        ("fps=fast", "fps must be"),
        ("device=abacus", "not available"),
        ("layout=kinect2", "did you mean 'kinect_v2'"),
        ("traner=cpu", "did you mean 'trainer'"),
        ("--output", "key=value"),
    ],
)
def test_a_wrong_setting_gets_one_line(bvh_file, capsys, setting, message):
    assert main(["segment", "take.bvh", setting]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_composing_leaves_the_callers_hydra_alone(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), job_name="theirs", version_base="1.2"):
        with ThreadPoolExecutor(4) as pool:
            ours = pool.map(compose, ["segment"] * 4)
            assert hydra.compose("theirs").answer == 42
        assert [config.choices.segmenter for config in ours] == ["auto"] * 4
        config = hydra.compose("theirs", return_hydra_config=True)
        assert config.answer == 42
        assert (config.hydra.job.name, config.hydra.runtime.version_base) == ("theirs", "1.2")


def test_composing_needs_no_initialised_hydra():
    program = "from kineseg.runs.config.composing import compose; compose('view')"
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", program], check=True)


def test_help_imports_no_torch():
    program = "import sys, kineseg.cli as c; c.main(['--help']); sys.exit('torch' in sys.modules)"
    assert b"usage" in subprocess.check_output([sys.executable, "-c", program])


def test_the_demo_keeps_and_uses_names_that_were_changed(tmp_path):
    demo = ["demo", "script=[[walk,5],[squat,6]]", "segmenter=auto", "plot=false", "html=false"]
    assert main(demo) == 0
    table = tmp_path / "kineseg-demo" / "labelled" / "demo.labels.csv"
    table.write_text(table.read_text().replace("walk", "stroll"))
    assert main(demo) == 0
    assert "stroll" in table.read_text()
    result = read_result(tmp_path / "kineseg-demo" / "another.segments.json")
    assert [segment.label for segment in result] == ["squat", "stroll"]


def test_the_samples_are_not_written_over(tmp_path, capsys):
    (tmp_path / "kineseg-demo" / "samples").mkdir(parents=True)
    assert main(["demo", "samples=true"]) == 2
    assert "is there already" in capsys.readouterr().err
