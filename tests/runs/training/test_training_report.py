from importlib import resources

from kineseg.cli import main

CONFIGS = resources.files("kineseg.configs")

MODEL_WITH_A_REPORT = """
from kineseg.models import BPNet
from kineseg.runs.training.training_report import report_training


class Reported(BPNet):
    pass


@report_training.register(Reported)
def report(model, checkpoint, data, show):
    show(f"{type(model).__name__} is in {checkpoint.name}")
"""


def train_with(model_config, folder, *settings):
    (folder / "model").mkdir()
    (folder / "model" / "mine.yaml").write_text(model_config)
    common = ["model=mine", "trainer.max_epochs=1", f"output={folder / 'out'}"]
    return main(["train", "--config-dir", str(folder), *common, *settings])


def test_a_config_of_any_name_gets_the_report_of_its_class(tmp_path, capsys):
    config = (CONFIGS / "model" / "effort.yaml").read_text()
    quick = ["model.markers=right_arm", "model.inputs=[16]", "model.shift=0"]
    assert train_with(config, tmp_path, "data=synthetic_efforts", "data.performers=1", *quick) == 0
    assert "\nF1 (" in capsys.readouterr().out
    assert {path.name for path in tmp_path.glob("out/*.png")} >= {"confusion.png", "saliency.png"}


def test_a_new_model_registers_its_report(tmp_path, capsys):
    (tmp_path / "reported_model.py").write_text(MODEL_WITH_A_REPORT)
    config = (CONFIGS / "model" / "bp.yaml").read_text()
    config = config.replace("kineseg.models.BPNet", "reported_model.Reported")
    assert train_with(config, tmp_path, "data=synthetic", "data.performers=1", "data.takes=1") == 0
    assert "Reported is in model.ckpt" in capsys.readouterr().out
