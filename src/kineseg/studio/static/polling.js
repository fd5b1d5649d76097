// Asks the server, over and over, for what can change without this page.

import { get } from "./api.js";

const INTERVAL_MS = 1000;
const INTERVAL_WHEN_AWAY_MS = 5000;

/**
 * @param {() => (status: {progress: object, revision: string | null}) => void} prepare Called before
 *   each request, so that the listener that it returns can tell what has happened meanwhile.
 */
export async function poll(prepare) {
  const listener = prepare();
  const status = await get("/api/status").catch(() => null);
  setTimeout(() => poll(prepare), status ? INTERVAL_MS : INTERVAL_WHEN_AWAY_MS);
  if (status) listener(status);
}
