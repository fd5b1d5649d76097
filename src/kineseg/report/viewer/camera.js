// An orbit camera that follows the body. Lengths are in body scales and angles in radians.

import { clamp } from "./maths.js";

const DISTANCE = 6;
const MIN_DEPTH = 0.5;
const FIGURE_TARGET_HEIGHT = 0.72;

export class OrbitCamera {
  #isFigure;

  /**
   * @param {number} heading The angle about Y at which the body faces the viewer.
   * @param {boolean} isFigure Whether it stands on the floor. Other points are followed upwards too.
   */
  constructor(heading, isFigure) {
    // A figure gets a three-quarter view from a little above.
    this.yaw = heading + (isFigure ? 0.6 : 0);
    this.pitch = isFigure ? 0.22 : 0.1;
    this.zoom = 1;
    this.#isFigure = isFigure;
  }

  /** Turn by a pointer's movement in pixels. */
  orbit(deltaX, deltaY) {
    this.yaw -= deltaX / 150;
    this.pitch = clamp(this.pitch + deltaY / 200, -0.3, 1.45);
  }

  /** Zoom by a wheel event's `deltaY`. */
  scroll(deltaY) {
    this.zoom = clamp(this.zoom * Math.exp(-deltaY / 600), 0.3, 4);
  }

  /** Return the pixels per body scale at the target, on a canvas of this size. */
  scaleFor(width, height) {
    return Math.min(width, height) * 0.5 * this.zoom;
  }

  /**
   * Return the perspective projection, aimed above `centre`, onto a canvas of this size.
   * @returns {(point: number[]) => {x: number, y: number, nearness: number, scale: number}}
   *   `nearness` grows towards the camera, and `scale` is the pixels per body scale there.
   */
  projection(centre, width, height) {
    const targetScale = this.scaleFor(width, height);
    const targetHeight = this.#isFigure ? FIGURE_TARGET_HEIGHT : centre[1];
    const sinYaw = Math.sin(this.yaw);
    const cosYaw = Math.cos(this.yaw);
    const sinPitch = Math.sin(this.pitch);
    const cosPitch = Math.cos(this.pitch);
    return (point) => {
      const x = point[0] - centre[0];
      const y = point[1] - targetHeight;
      const z = point[2] - centre[2];
      const right = x * cosYaw - z * sinYaw;
      const towards = x * sinYaw + z * cosYaw;
      const up = y * cosPitch - towards * sinPitch;
      const nearness = towards * cosPitch + y * sinPitch;
      const scale = (targetScale * DISTANCE) / Math.max(DISTANCE - nearness, MIN_DEPTH);
      return { x: width / 2 + right * scale, y: height / 2 - up * scale, nearness, scale };
    };
  }
}
