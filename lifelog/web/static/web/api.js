// Calls to the /v1 API with the login cookie, and the clock that pages go by.
const page = document.body.dataset;
const TIMEOUT_MS = 15000;
const clockError = Number(page.serverMs ?? Date.now()) - Date.now();

/** The server's time: a phone whose clock is wrong must not make an old reading look new. */
export const now = () => Date.now() + clockError;

export class Refusal extends Error {
  constructor(message, errors = []) {
    super(message);
    this.errors = errors;
  }
}

export async function send(method, url, body) {
  const isFile = body instanceof FormData;
  let answer;
  try {
    answer = await fetch(url, {
      method,
      headers: { "X-CSRFToken": page.csrf, ...(isFile ? {} : { "Content-Type": "application/json" }) },
      body: isFile ? body : body && JSON.stringify(body),
      signal: isFile ? null : AbortSignal.timeout(TIMEOUT_MS),
    });
  } catch {
    throw new Refusal("Lifelog did not answer. What you entered is still here: try again.");
  }
  const content = await answer.json().catch(() => ({}));
  if (answer.status === 401) throw new Refusal("You are logged out. Log in again in another tab, then reload.");
  if (!answer.ok) throw new Refusal(content.detail ?? `The server answered ${answer.status}.`, content.errors);
  return content;
}

/** A page or a part of one. If the login or the access has ended, reloading shows why. */
export async function html(url) {
  const answer = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (answer.redirected || [403, 404].includes(answer.status)) location.reload();
  if (answer.redirected || !answer.ok) throw new Error(`${url} answered ${answer.status}`);
  return answer.text();
}

export async function reloadPart(id) {
  const fresh = new DOMParser().parseFromString(await html(location.href), "text/html");
  document.getElementById(id).replaceWith(fresh.getElementById(id));
}

/** Takes a decimal comma too, since a number input would drop it and read 4,5 units as 45. NaN if unclear. */
export function parseNumber(text) {
  const typed = text.trim();
  if (!typed) return null;
  return /^(\d+\.?\d*|\.\d+|\d*,\d{1,2})$/.test(typed) ? Number(typed.replace(",", ".")) : NaN;
}

/** The moment at which the patient's clock, which may not be this device's, showed this time. */
export function momentOf(wallClock) {
  const shownAt = (ms) => Date.parse(`${new Date(ms).toLocaleString("sv-SE", { timeZone: page.zone }).replace(" ", "T")}Z`);
  const wanted = Date.parse(`${wallClock}Z`);
  const DAY_MS = 86400000;
  // The offsets of the day before and the day after cover both sides of a clock change.
  const candidates = [wanted - DAY_MS, wanted + DAY_MS].map((ms) => wanted - (shownAt(ms) - ms));
  const real = candidates.filter((ms) => shownAt(ms) === wanted);
  return new Date(real.findLast((ms) => ms <= now()) ?? real[0] ?? candidates[0]).toISOString();
}

export function toast(text) {
  const element = document.getElementById("toast");
  element.textContent = text;
  setTimeout(() => element.textContent === text && element.replaceChildren(), 4000);
}
