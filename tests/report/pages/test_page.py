"""The viewer, in a real browser."""

import json
import shutil
from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import Motion, Segment, Segmentation
from kineseg.cli import main
from kineseg.effort import Effort
from kineseg.io import read_labels, read_result
from kineseg.io.annotations.corrections import is_marked, read_corrections
from kineseg.report import write_page
from kineseg.report.pages.assets import import_map, read_asset

AWKWARD = ["</script><b>", "=1+1", "../x", "'=a", 'say "hi", 左']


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


def viewer(page):
    """Return a handle on what the viewer's main module exports."""
    return page.evaluate_handle("() => import('viewer/main.js')")


def evaluate(page, expression):
    return viewer(page).evaluate(f"({{ editor, player, stage, timeline }}) => ({expression})")


def wait_until(page, condition):
    page.wait_for_function(f"({{ player }}) => {condition}", arg=viewer(page))


def place(page, frame, row="segmentRow"):
    """Return where a frame is on a track, by default that of segments."""
    box = page.locator("#timeline").bounding_box()
    x, y = evaluate(page, f"[timeline.xOf({frame}), timeline.{row}.top + 10]")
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
    return evaluate(page, "stage.canvas.toDataURL()")


def test_play_drag_a_boundary_download_and_use_the_labels(page, bvh_file, tmp_path):
    assert main(["view", str(bvh_file), f"output={tmp_path}/out"]) == 0
    cut = read_result(tmp_path / "out/take.segments.json").boundaries[0]
    page.goto((tmp_path / "out/take.html").as_uri())
    still = picture(page)
    page.click("#play")
    wait_until(page, "player.frame > 5")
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
    assert evaluate(page, "[player.isPlaying, player.looped.label]") == [True, "jump"]
    assert evaluate(page, "player.frame = 599.9, player.advance(0.05), player.frame") == 300
    page.keyboard.press("Space")
    evaluate(page, "player.seek(340)")
    for key in ("Shift+ArrowRight", "s", "r"):
        page.keyboard.press(key)
        picture(page)
    page.keyboard.type("hop\n")
    for key in ("m", "Delete", "Control+z", "+"):
        page.keyboard.press(key)
    assert evaluate(page, "timeline.to - timeline.from") == 600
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


def test_the_page_defines_no_globals(page, take, tmp_path):
    def global_names():
        # Top-level `const`, `let` and `class` are global without being properties of the window.
        lexical = page.context.new_cdp_session(page).send("Runtime.globalLexicalScopeNames")
        return {*page.evaluate("Object.getOwnPropertyNames(window)"), *lexical["names"]}

    (tmp_path / "empty.html").write_text("<!doctype html>")
    page.goto((tmp_path / "empty.html").as_uri())
    built_in = global_names()
    write_page(tmp_path / "a.html", take.motion, take.truth)
    page.goto((tmp_path / "a.html").as_uri())
    picture(page)
    assert global_names() == built_in


def test_the_policy_runs_only_the_pages_own_scripts(browser, take, tmp_path):
    write_page(tmp_path / "a.html", take.motion, take.truth)
    rename = "document.title = 'ran'"
    added = f'<script>{rename}</script><script src="data:text/javascript,{rename}"></script>'
    with (tmp_path / "a.html").open("a") as file:
        file.write(added)
    with browser.new_page() as page:
        page.goto((tmp_path / "a.html").as_uri())
        picture(page)
        assert page.title() != "ran"
        assert page.locator("#segments li").count() == len(take.truth)


def test_the_modules_also_run_as_separate_files(browser, take, tmp_path):
    write_page(tmp_path / "a.html", take.motion, take.truth)
    markup = (tmp_path / "a.html").read_text(encoding="utf-8")
    markup = markup.replace(import_map(), "{}").replace('"viewer/main.js"', '"./main.js"')
    served = set()

    def serve(route):
        name = route.request.url.rpartition("/")[2]
        if name:
            served.add(f"viewer/{name}")
            route.fulfill(body=read_asset(name), content_type="text/javascript")
        else:
            route.fulfill(body=markup, content_type="text/html")

    with browser.new_page() as page:
        # Every request is answered here, so none reaches a network.
        page.route("**/*", serve)
        page.goto("http://viewer.invalid/")
        page.wait_for_selector("#segments li")
    assert served == json.loads(import_map())["imports"].keys()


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
    wait_until(page, "player.isPlaying && player.frame > player.looped.start + 5")
    assert evaluate(page, "player.frame") == pytest.approx(200_000, abs=1000)


def test_rename_all_and_number_keys(page, take, tmp_path):
    write_page(tmp_path / "a.html", take.motion, take.truth)
    page.goto((tmp_path / "a.html").as_uri())
    picture(page)
    page.keyboard.press("Shift+R")
    page.keyboard.type("stroll\n")
    evaluate(page, "player.seek(700)")
    page.keyboard.press("2")
    assert [s.label for s in read_labels(download(page, tmp_path))] == [
        "stroll",
        "jump",
        "jump",
        "stroll",
    ]
    page.fill("#label", "hop")
    page.click("#rename-all")
    table = download(page, tmp_path)
    assert [s.label for s in read_labels(table)] == ["stroll", "hop", "hop", "stroll"]
    assert is_marked(table)
    assert page.locator("#labels span").all_text_contents()[:2] == ["stroll", "hop"]


def test_repetitions_and_effort_follow_edits_and_repetitions_drag(page, take, tmp_path):
    children = tuple(Segment(start, start + 100, "repetition") for start in (300, 400, 500))
    jumps = Segment(
        300, 600, "jump", children=children, effort=Effort(time="sudden"), confidence=0.86
    )
    write_page(tmp_path / "a.html", take.motion, replace(take.truth, segments=(jumps,)))
    page.goto((tmp_path / "a.html").as_uri())
    picture(page)
    assert "%" not in page.inner_text("body")

    def tracks():
        return evaluate(
            page, "timeline.trackRows.map(r => r.content.spans.map(s => [s.start, s.end]))"
        )

    evaluate(page, "editor.moveEdge(0, 'end', 480)")
    assert tracks() == [[[300, 400], [400, 480]], [[300, 480]]]
    page.keyboard.press("Control+z")
    page.mouse.move(*place(page, 400, "trackRows[0]"))
    page.mouse.down()
    page.mouse.move(*place(page, 430, "trackRows[0]"), steps=3)
    page.mouse.up()
    (saved,) = read_corrections(download(page, tmp_path))
    assert [child.start_frame for child in saved.children] == pytest.approx([300, 430, 500], abs=1)
    evaluate(page, "editor.remove(0)")
    assert tracks() == [[], []]


def test_times_show_minutes_and_text_is_cut_between_words(page, take, tmp_path):
    write_page(tmp_path / "a.html", take.motion, take.truth)
    page.goto((tmp_path / "a.html").as_uri())
    text = page.evaluate_handle("() => import('viewer/text.js')")
    times = text.evaluate("t => [t.formatTime(75), t.formatTime(59.96, 1), t.formatTime(3725)]")
    assert times == ["1:15", "1:00.0", "1:02:05"]
    fitted = text.evaluate(
        "t => [11, 10, 3].map(width => t.fitWords("
        "{ measureText: text => ({ width: text.length }) }, 'jump around', width))"
    )
    assert fitted == ["jump around", "jump …", ""]


def test_a_result_plays_in_a_notebook(page, take, tmp_path):
    cell = take.truth.relabel({"jump": '"></iframe><b>'}).play(take.motion)._repr_html_()
    (tmp_path / "a.html").write_text(f"<!doctype html><meta charset=utf-8>{cell}", encoding="utf-8")
    page.goto((tmp_path / "a.html").as_uri())
    frame = page.frame_locator("iframe")
    frame.locator("#play").click()
    frame.locator("#now strong", has_text="walk").wait_for()
    frame.locator("#clock", has_not_text="frame 0").wait_for()
    assert frame.locator("#segments strong").all_text_contents()[1] == '"></iframe><b>'
    with pytest.raises(kineseg.KinesegError, match="is for 1200 frames"):
        take.truth.play(take.motion[:10])
