import pytest

from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.data.synthetic.actions import REPERTOIRE


@pytest.fixture(scope="session")
def once_each():
    """Make a synthetic take of one cycle of each action, with a hold before each and at the end."""

    def take(actions, performer=0, hold=1.5):
        script = [step for a in actions for step in (("stand", hold), (a, REPERTOIRE[a].seconds))]
        return perform([*script, ("stand", hold)], performer=Performer.random(performer), fps=30)

    return take


@pytest.fixture
def real_score(real_data, official_score, tmp_path):
    """Run the command on a real set, and score it."""

    def run(kind, name, *settings):
        words = [str(real_data / name), "plot=false", f"output={tmp_path}", *settings]
        assert main(["segment", *words]) == 0
        return official_score(kind, real_data / name, tmp_path)

    return run
