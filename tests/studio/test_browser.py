"""The studio, in a real browser."""

import subprocess
import sys
import zipfile
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from kineseg import Segment
from kineseg.io import read_labels, write_labels
from kineseg.io.annotations.corrections import is_marked, read_corrections, write_corrections

# Records a few frames of a canvas, so that the tests need neither a video nor an encoder.
RECORD_VIDEO = """async () => {
  const canvas = document.createElement("canvas");
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm" });
  const recorded = new Promise((resolve) => { recorder.ondataavailable = resolve; });
  let frames = 0;
  const timer = setInterval(() => {
    canvas.getContext("2d").fillRect(frames++, 0, 1, 100);
    if (frames === 30) recorder.stop();
  }, 50);
  recorder.start();
  const { data } = await recorded;
  clearInterval(timer);
  return [...new Uint8Array(await data.arrayBuffer())];
}"""


@pytest.fixture
def faults():
    return []


@pytest.fixture
def page(browser, serve, faults):
    """A tab that must log nothing and ask only this machine. It closes before the servers do."""
    tab = browser.new_page(viewport={"width": 1366, "height": 768})
    tab.set_default_timeout(90_000)
    hosts = set()
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda r: r.url.startswith("http") and hosts.add(urlsplit(r.url).hostname))
    tab.on("dialog", lambda dialog: dialog.accept())
    yield tab
    tab.close()
    assert (faults, hosts) == ([], {"127.0.0.1"})


def forgive(faults, expected):
    """Pass over what the browser itself logs of a request that was meant to fail."""
    faults[:] = [fault for fault in faults if expected not in fault]


@contextmanager
def command(folder):
    """Run `kineseg studio`, and give its process and the address that it prints."""
    arguments = [sys.executable, "-m", "kineseg", "studio", str(folder), "browser=false"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def visit(page, address):
    page.goto(address)
    page.wait_for_selector("#takes li")


def evaluate(page, expression):
    viewer = page.evaluate_handle("() => import('viewer/main.js')")
    return viewer.evaluate(f"({{ editor, player }}) => ({expression})")


def shown(page):
    return evaluate(page, "editor.segments.map(segment => segment.label)")


def rename_all(page, frame, label):
    evaluate(page, f"player.seek({frame})")
    page.keyboard.press("Shift+R")
    page.keyboard.type(f"{label}\n")


def wait_until_saved(page):
    page.wait_for_selector("#saving:text-is('Saved')")


def labels_of(table):
    return [segment.label for segment in read_labels(table)]


def test_name_apply_accept_and_lose_nothing_to_a_kill(page, faults, serve, folder):
    with command(folder) as (process, address):
        visit(page, address)
        assert shown(page) == ["A", "B", "A"]
        rename_all(page, 50, "walk")
        rename_all(page, 150, "<b>squat")
        page.click("#apply")
        page.wait_for_selector("text=Suggested labels for 2 takes")
        assert labels_of(folder / "a.labels.csv") == ["walk", "<b>squat", "walk"]

        with page.expect_navigation():
            page.click("#takes .suggested >> text=b.npz")
        page.wait_for_selector("#takes li")
        assert shown(page) == ["<b>squat", "walk"]
        assert not (folder / "b.labels.csv").exists()
        with page.expect_navigation():
            page.keyboard.press("a")
        page.wait_for_selector("#takes li")
        assert labels_of(folder / "b.labels.csv") == ["<b>squat", "walk"]
        assert (page.text_content("h1"), page.locator("b").count()) == ("c.npz", 0)

        rename_all(page, 150, "edit 0")
        wait_until_saved(page)
        assert not faults
        # From here on, edits follow each other as fast as they are acknowledged.
        page.evaluate("""async () => {
          const { editor, player } = await import("viewer/main.js");
          window.acknowledged = 0;
          let made = 0;
          setInterval(() => {
            if (editor.hasUnsavedEdits) return;
            window.acknowledged = made;
            editor.rename(player.selectedIndex, `edit ${++made}`);
          });
        }""")
        page.wait_for_function("() => window.acknowledged >= 3")
        process.kill()
        page.wait_for_selector("#notice >> text=are not saved")
        acknowledged = page.evaluate("() => window.acknowledged")

    visit(page, serve(folder).address)
    forgive(faults, "net::ERR_")
    assert page.text_content("#tally") == "3 of 3 corrected"
    with page.expect_navigation():
        page.click("#takes >> text=c.npz")
    # The edit that was under way may have been written too.
    assert {f"edit {acknowledged}", f"edit {acknowledged + 1}"} & set(shown(page))
    assert shown(page) == labels_of(folder / "c.labels.csv")


def test_an_outside_edit_is_noticed_and_versions_come_back(page, faults, serve, folder):
    table = folder / "a.labels.csv"
    write_labels(table, [Segment(0, 200, "mine")])
    visit(page, serve(folder).address)
    with page.expect_navigation():
        page.click("text=Edit those instead")
    page.wait_for_selector("#takes li")
    assert (shown(page), is_marked(table)) == (["mine"], False)
    rename_all(page, 50, "first")
    wait_until_saved(page)

    write_corrections(table, [Segment(0, 100, "outside")])
    page.wait_for_selector("#notice >> text=changed in another tab or program")
    rename_all(page, 50, "second")
    page.wait_for_selector("#saving:text-is('Not saved')")
    assert labels_of(table) == ["outside"]
    page.click("text=Replace it with these")
    wait_until_saved(page)
    assert labels_of(table) == ["second"]

    page.click("#show-versions")
    with page.expect_response("**/api/save?*"):
        page.click("#versions li:has-text('outside') button")
    assert labels_of(table) == ["outside"]
    forgive(faults, "409")


def test_finer_is_a_suggestion_and_edits_are_counted_again_and_exported(page, serve, folder):
    visit(page, serve(folder).address)
    page.keyboard.press("f")
    page.wait_for_selector("#segments li:nth-child(4)")
    page.keyboard.press("Control+z")
    assert (shown(page), list(folder.glob("*.csv"))) == (["A", "B", "A"], [])

    evaluate(page, "editor.replace([{ start: 100, end: 200, label: 'squat' }])")
    page.wait_for_selector("#segments li:only-child small:has-text('repetitions')")
    evaluate(
        page, "editor.moveRepetitionEdge(0, 0, 'end', editor.segments[0].repetitions[0].end - 4)"
    )
    placed = evaluate(page, "editor.segments[0].repetitions[0].end")
    wait_until_saved(page)
    assert read_corrections(folder / "a.labels.csv")[0].children[0].end_frame == placed

    page.click("#show-export")
    with page.expect_download() as download:
        page.click("#export >> text=Download")
    assert "a.clips/001_squat.npz" in zipfile.ZipFile(download.value.path()).namelist()

    page.click("#show-rename")
    page.fill("#rename input", "dip")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.wait_for_selector("#takes li")
    assert shown(page) == ["dip"]
    assert evaluate(page, "editor.segments[0].repetitions[0].end") == placed


def test_a_video_follows_the_playhead_with_its_offset(page, serve, folder):
    (folder / "a.webm").write_bytes(bytes(page.evaluate(RECORD_VIDEO)))
    visit(page, serve(folder).address)
    with page.expect_response("**/api/offset?*"):
        page.fill("#offset", "0.2")
        page.keyboard.press("Enter")
    evaluate(page, "player.seek(4)")
    video = page.query_selector("video")
    page.wait_for_function("video => Math.abs(video.currentTime - 0.4) < 0.01", arg=video)
    video.evaluate("video => video.addEventListener('play', () => video.classList.add('played'))")
    page.keyboard.press("Space")
    page.wait_for_selector("video.played")
    page.keyboard.press("Space")
    page.wait_for_function("video => video.paused", arg=video)
    visit(page, serve(folder).address)
    assert page.input_value("#offset") == "0.2"
