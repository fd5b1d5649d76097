// The playhead: where it is, whether it moves, and what it loops over.

import { clamp } from "./maths.js";
import { secondsAt, spanAt, take } from "./take.js";

export class Player {
  /** The playhead's frame, which is fractional during playback. */
  frame = 0;
  isPlaying = false;

  // One of the editor's segments is looped by index, so that the loop follows edits to it.
  #loopedIndex = -1;
  #loopedTrackSpan = null;
  #editor;
  #listeners;

  /**
   * @param {import("./editor.js").Editor} editor
   * @param {{onSeek: (frame: number) => void, onLoop: () => void, onPlay: () => void}} listeners
   *   Called after `seek`, `loop` and `setPlaying`.
   */
  constructor(editor, listeners) {
    this.#editor = editor;
    this.#listeners = listeners;
  }

  /** The span being looped, or null. */
  get looped() {
    return this.#editor.segments[this.#loopedIndex] ?? this.#loopedTrackSpan;
  }

  /** The segment that edits apply to: the looped one, or else that under the playhead, or -1. */
  get selectedIndex() {
    const { segments } = this.#editor;
    if (segments[this.#loopedIndex]) return this.#loopedIndex;
    return segments.indexOf(spanAt(segments, this.frame));
  }

  /** The segment at `selectedIndex`, or undefined in a gap. */
  get selected() {
    return this.#editor.segments[this.selectedIndex];
  }

  /** Jump to a frame. Leaving the looped span ends the loop. */
  seek(frame) {
    this.frame = clamp(Math.round(frame), 0, take.frames - 1);
    const { looped } = this;
    if (looped && (this.frame < looped.start || this.frame > looped.end)) this.loop(null);
    this.#listeners.onSeek(this.frame);
  }

  /** Play a span of any track over and over or, given null, stop looping. */
  loop(span) {
    this.#loopedIndex = this.#editor.segments.indexOf(span);
    this.#loopedTrackSpan = this.#loopedIndex < 0 ? span : null;
    if (span) {
      this.seek(span.start);
      this.setPlaying(true);
    }
    this.#listeners.onLoop();
  }

  setPlaying(isPlaying) {
    this.isPlaying = isPlaying;
    this.frame = Math.floor(this.frame);
    this.#listeners.onPlay();
  }

  /** Move on by some seconds of the recording, wrapping at the end of the loop or the take. */
  advance(seconds) {
    const { start, end } = this.looped ?? { start: 0, end: take.frames };
    const wholeFrame = Math.floor(this.frame);
    const frameSeconds = secondsAt(wholeFrame + 1) - secondsAt(wholeFrame);
    // Time stamps may be nearly equal.
    this.frame += seconds / Math.max(frameSeconds, 0.1 / take.fps);
    if (this.frame >= end) this.frame = start;
  }
}
