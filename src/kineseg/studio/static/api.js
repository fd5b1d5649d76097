// Requests to the studio's server, which `studio/routes.py` answers.

const pageQuery = new URLSearchParams(location.search);

/** The take that this page shows. */
export const takeId = pageQuery.get("take");

const UNREACHABLE = "The studio does not answer. Is it still running?";

/** Return an address on the server, with the token and, unless `query` names another, this take. */
export function address(path, query = {}) {
  const parameters = new URLSearchParams({ token: pageQuery.get("token"), take: takeId, ...query });
  return `${location.origin}${path}?${parameters}`;
}

/** Return a request's response. A failure throws an Error with any `status` and `revision`. */
async function request(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (!response) throw new Error(UNREACHABLE);
  if (response.ok) return response;
  const isJson = response.headers.get("Content-Type") === "application/json";
  const { error, revision } = isJson ? await response.json() : { error: await response.text() };
  throw Object.assign(new Error(error), { status: response.status, revision });
}

export async function get(path, query) {
  return (await request(address(path, query))).json();
}

export async function post(path, message = {}) {
  return (await postForResponse(path, message)).json();
}

export function postForResponse(path, message) {
  const headers = { "Content-Type": "application/json" };
  return request(address(path), { method: "POST", headers, body: JSON.stringify(message) });
}
