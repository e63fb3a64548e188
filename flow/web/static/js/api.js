// Requests to the server. Addresses are relative, so the page also works under a proxy's prefix.

const MOST_TRIES = { 0: 2, 503: 6 }; // by status; six take 15 seconds

export class ApiError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

/** `where` holds a condition on each line, and is repeated in the address. */
export function address(path, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([key, value]) =>
    key === "where" && value ? value.split("\n").map((each) => [key, each]) : [[key, value]],
  );
  const given = pairs.filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export function sourceAddress(id, part = "", parameters = {}) {
  return address(`api/sources/${encodeURIComponent(id)}${part}`, parameters);
}

/** The response, if it is a good one. Throws an ApiError with the server's reason if not. */
export async function request(url, options = {}) {
  let response;
  try {
    response = await fetch(url, options);
  } catch (error) {
    if (options.signal?.aborted) throw error;
    throw new ApiError("The server does not answer. Check that glyphflow serve is still running.");
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new ApiError(body.detail ?? `The server answered ${response.status}.`, response.status);
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Like `request`, but tries again while the server is busy, and once if it does not answer. */
export async function requestPatiently(url, options = {}, onWait = () => {}) {
  for (let tries = 1; ; tries++) {
    try {
      return await request(url, options);
    } catch (error) {
      if (tries >= (MOST_TRIES[error.status] ?? 0)) throw error;
      onWait();
      await pause(250 * 2 ** tries);
    }
  }
}

export async function getJson(url, signal) {
  return (await request(url, { signal })).json();
}

/** What people type into a source filter as a glob: plain text is any part of the path. */
export function sourceGlob(text) {
  const typed = text.trim();
  return !typed || /[*?]/.test(typed) ? typed : `*${typed.replaceAll("[", "[[]")}*`;
}

/** Hands out abort signals. Each new one aborts the last, so a slow answer never overtakes. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
