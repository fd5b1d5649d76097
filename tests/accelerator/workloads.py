"""Every method with small inputs, to run on the stand-in device.

As a program, it answers each line of JSON, [function name, arguments...], with a line of JSON.
"""

import json
import sys
import traceback
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import stand_in
import torch
from torch.utils.data import default_collate

from kineseg import Motion
from kineseg.data.synthetic import Performer, perform
from kineseg.effort import Effort
from kineseg.motion import moved_together
from kineseg.runs.engine.building import build_segmenter, segmenter_config
from kineseg.segmenters.effort.measurements import measure_all
from kineseg.segmenters.effort.rating import EffortRater

RELEASED = Path(__file__).parents[1] / "released" / "145d9a9"
ACTIONS = ["walk", "squat", "punch", "jumping_jack"]
SMALL_MODELS = {
    "bp": [],
    "labeller": ["model.channels=8", "model.layers=3"],
    "effort": ["model.markers=right_arm", "model.inputs=[16]", "model.shift=0.04"],
}


@cache
def take(number):
    """Return two actions by a performer of their own. Takes differ in length."""
    script = [(ACTIONS[number % 4], 5 + number % 3 / 2), (ACTIONS[(number + 1) % 4], 5)]
    return perform(script, performer=Performer.random(number), fps=30, seed=number)


def recordings(kind, count):
    """Return "bodies", short "clips", unnamed "points", plain "channels" or "mixed" bodies."""
    bodies = [take(number).motion for number in range(count)]
    if kind == "mixed":
        return [_awkward(body, number) for number, body in enumerate(bodies)]
    if kind == "clips":
        return [body[:120] for body in bodies]
    return [_of_kind(kind, body) for body in bodies]


def method(name, kind, device):
    """Return a function from recordings on the device to results that fit JSON."""
    torch.manual_seed(0)
    if name == "effort_measurements":
        return lambda motions: [{"curves": one.values.tolist()} for one in measure_all(motions)]
    if name == "effort":
        rater = EffortRater(factors="all").to(device)
        return lambda motions: [_described(r) for r in rater.rate_all([(m, None) for m in motions])]
    segmenter = build_segmenter(segmenter_config(name), **_settings(name, kind)).to(device)
    return lambda motions: [_described(result) for result in segmenter(motions)]


def on_host(name, kind, count):
    """Return a method's results on the CPU, with each take run alone."""
    run = method(name, kind, "cpu")
    motions = recordings(kind, count)
    # This one learns from the takes that it is given together.
    if name == "discover":
        return run(motions)
    return [result for motion in motions for result in run([motion])]


def on_device(name, kind, count):
    """Return a method's results for one batch, and its counts from the batch's transfer on."""
    motions = recordings(kind, count)
    with stand_in.running():
        run = method(name, kind, stand_in.DEVICE)
    with stand_in.running() as counts:
        results = run(moved_together(motions, stand_in.DEVICE))
    return {"results": results, **asdict(counts)}


def training(name, is_on_device):
    """Build a model and take three steps. Return the losses, and the launches of each stage."""
    from kineseg.data.take import Take  # Lightning is slow to import.
    from kineseg.runs.config.composing import build, compose

    device = stand_in.DEVICE if is_on_device else torch.device("cpu")
    config = compose("train", [f"experiment={name}", *SMALL_MODELS[name]])
    takes = [
        Take(take(at).motion, _rated(take(at).truth, at), group=str(at % 2)) for at in range(6)
    ]
    torch.manual_seed(0)
    with stand_in.running() as building:
        model = build(config.model, takes=takes, **({"device": device} if name == "effort" else {}))
    with stand_in.running() as stepping:
        model.to(device)
        examples = model.examples(takes)
        batch = [part.to(device) for part in default_collate([examples[at] for at in range(8)])]
        optimiser = torch.optim.Adam(model.parameters(), 0.01, foreach=False)
        losses = []
        for _ in range(3):
            optimiser.zero_grad()
            loss = model.training_step(batch)
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
        losses.append(model.eval().validation_step(batch).item())
    return {"losses": losses, "building": building.launches, "stepping": stepping.launches}


def evaluate(expression):
    """Count an expression in `device` and `host`, which are tensors of three ones."""
    with stand_in.running():
        tensors = {"host": torch.ones(3), "device": torch.ones(3, device=stand_in.DEVICE)}
    with stand_in.running() as counts:
        eval(expression, tensors)
    return asdict(counts)


def _rated(truth, number):
    words = [{"time": "sudden"}, {"time": "sustained"}]
    rated = [
        replace(s, effort=Effort.from_dict(words[(number + at) % 2])) for at, s in enumerate(truth)
    ]
    return replace(truth, segments=tuple(rated))


def _of_kind(kind, body):
    if kind == "points":
        return replace(body, landmarks={})
    if kind == "channels":
        heights = body.positions[:, ::5, 1]
        names = tuple(f"height_{index}" for index in range(heights.shape[1]))
        return Motion(fps=body.fps, values=heights, channels=names)
    return body


def _awkward(body, number):
    """Give a body a flaw, rate or length that its neighbours in a batch do not have."""
    positions = body.positions.clone()
    match number % 8:
        case 0:
            return replace(body, calibration_frames=1)
        case 1:
            positions[100:160] = torch.nan
            positions[-20:] = torch.nan
        case 2:
            positions *= 2.5
            body = replace(body, scale=2.5 * body.scale)
        case 3:
            return replace(body, fps=25)
        case 4:
            return body[:1]
        case 5:
            return body[:200]
        case 6:
            script = [(action, 1.2) for action in ("kick", "wave", *ACTIONS, "jump")]
            return perform(script, fps=30).motion
        case 7:
            wrist = [body.joints.index(joint) for joint in body.landmarks["left_wrist"]]
            positions[:, wrist] = torch.nan
    return body.with_samples(positions)


def _settings(name, kind):
    examples = [take(40), take(42)]
    if name in ("examples", "svd", "svd_paper"):
        return {"templates": [(_of_kind(kind, one.motion), one.truth) for one in examples]}
    if name == "bp":
        return {"checkpoint": RELEASED / "bp.ckpt"}
    if name == "trained":
        return {"checkpoint": RELEASED / "bp.ckpt", "model": "kineseg.models.BPNet"}
    if name == "repetitions_paper":
        # Its filter launches kernels for every sample.
        return {"rate": 8}
    if name == "labeller":
        # Lightning is slow to import.
        from kineseg.models import LabellerNet

        return {"checkpoint": LabellerNet.for_takes(examples, channels=8, layers=3)}
    return {}


def _described(result):
    curves = {title: list(values) for title, (values, _) in result.evidence.items()}
    return {"result": result.to_dict(), "curves": curves}


if __name__ == "__main__":
    functions = {
        function.__name__: function for function in (on_host, on_device, training, evaluate)
    }
    for line in sys.stdin:
        function_name, *arguments = json.loads(line)
        try:
            answer = json.dumps({"value": functions[function_name](*arguments)})
        except Exception:
            answer = json.dumps({"error": traceback.format_exc()})
        print(answer, flush=True)
