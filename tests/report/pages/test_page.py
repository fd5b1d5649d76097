"""The viewer, in a real browser."""

import shutil

import pytest
import torch

import kineseg
from kineseg import Motion, Segment, Segmentation
from kineseg.cli import main
from kineseg.io import read_labels, read_result
from kineseg.report import write_page

AWKWARD = ["</script><b>", "=1+1", "../x", "'=a", 'say "hi", 左']


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no browser: install Chromium to test the viewer")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    tab, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", faults.append)
    tab.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or faults.append(r.url)
    )
    yield tab
    tab.close()
    assert not faults


def place(page, frame):
    """Return where a frame is on the track of segments."""
    box = page.locator("#timeline").bounding_box()
    x, y = page.evaluate(f"[timeline.xOf({frame}), timeline.main.top + 15]")
    return box["x"] + x, box["y"] + y


def download(page, folder):
    with page.expect_download() as started:
        page.click("#download")
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def spans(segments):
    return [(s.start_frame, s.end_frame, s.label) for s in segments]


def picture(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("stage.canvas.toDataURL()")


def test_play_drag_a_boundary_download_and_use_the_labels(page, bvh_file, tmp_path):
    assert main(["view", str(bvh_file), f"output={tmp_path}/out"]) == 0
    cut = read_result(tmp_path / "out/take.segments.json").boundaries[0]
    page.goto((tmp_path / "out/take.html").as_uri())
    still = picture(page)
    page.click("#play")
    page.wait_for_function("() => player.frame > 5")
    page.keyboard.press("Space")
    paused = picture(page)
    page.locator("#stage").drag_to(page.locator("#stage"), target_position={"x": 99, "y": 99})
    assert len({still, paused, picture(page)}) == 3

    page.mouse.move(*place(page, cut))
    page.mouse.down()
    page.mouse.move(*place(page, 120), steps=4)
    page.mouse.up()
    assert spans(read_labels(download(page, tmp_path))) == [(0, 120, "A"), (120, 180, "B")]
    bvh_file.parent.joinpath("out").rename(tmp_path / ".out")
    assert main(["evaluate", f"data.root={tmp_path}", f"output={tmp_path}/.scores"]) == 0
    assert kineseg.PatternLibrary.load(tmp_path).labels == ["A", "B"]


def test_loop_split_rename_merge_and_undo(page, take, tmp_path):
    write_page(tmp_path / "a.html", take.motion, take.truth)
    page.goto((tmp_path / "a.html").as_uri())
    page.mouse.click(*place(page, 450))
    assert page.evaluate("[player.isPlaying, player.looped.label]") == [True, "jump"]
    assert page.evaluate("player.frame = 599.9, player.advance(0.05), player.frame") == 300
    page.keyboard.press("Space")
    page.evaluate("player.seek(340)")
    for key in ("Shift+ArrowRight", "s", "r"):
        page.keyboard.press(key)
        picture(page)
    page.keyboard.type("hop\n")
    for key in ("m", "Delete", "Control+z", "+"):
        page.keyboard.press(key)
    assert page.evaluate("timeline.to - timeline.from") == 600
    expected = [(0, 300, "walk"), (300, 400, "jump"), (400, 900, "hop"), (900, 1200, "walk")]
    assert spans(read_labels(download(page, tmp_path))) == expected
    for _ in range(3):
        page.keyboard.press("Control+z")
    assert spans(read_labels(download(page, tmp_path))) == spans(take.truth)


def test_labels_and_file_names_stay_text(page, tmp_path):
    motion = Motion(fps=10, values=torch.randn(50, 2), channels=("<i>", "</script>"))
    segments = tuple(Segment(10 * n, 10 * n + 9, label) for n, label in enumerate(AWKWARD))
    result = Segmentation(
        segments=segments, fps=10, frames=50, source="<b>$data.npz", notes=("<u>",)
    )
    write_page(tmp_path / "a.html", motion, result, segments)
    page.goto((tmp_path / "a.html").as_uri())
    picture(page)
    assert page.locator("#segments strong").all_text_contents() == AWKWARD
    assert (page.text_content("h1"), page.locator("b, i, u").count()) == ("<b>$data.npz", 0)
    table = download(page, tmp_path)
    assert spans(read_labels(table)) == spans(segments)
    assert '"\'=1+1"' in table.read_text(encoding="utf-8")


def test_the_index_links_to_pages_and_lists_failures(page, bvh_file, tmp_path):
    for name in ("index.bvh", "<b> #1 50%.bvh"):
        shutil.copy(bvh_file, tmp_path / name)
    (tmp_path / "=cut.bvh").write_text("HIERARCHY")
    assert main(["view", str(tmp_path), "segmenter=auto", f"output={tmp_path}/out"]) == 1
    assert "'=cut.bvh,failed" in (tmp_path / "out/summary.csv").read_text()
    for name in ("index.bvh", "<b> #1 50%.bvh"):
        page.goto((tmp_path / "out/index.html").as_uri())
        assert "ends inside its header" in page.text_content(".failure")
        page.get_by_role("link", name=name).click()
        assert page.text_content("h1") == name


def test_an_hour_is_under_20_megabytes_and_still_plays(page, take, tmp_path):
    motion = take.motion.with_samples(take.motion.positions.repeat(180, 1, 1))
    result = Segmentation.from_frame_labels(take.truth.to_frame_labels() * 180, motion.fps)
    write_page(tmp_path / "a.html", motion, result)
    assert (tmp_path / "a.html").stat().st_size < 20e6
    page.goto((tmp_path / "a.html").as_uri())
    page.mouse.click(*place(page, 200_000))
    page.wait_for_function("() => player.isPlaying && player.frame > player.looped.start + 5")
    assert page.evaluate("player.frame") == pytest.approx(200_000, abs=1000)
