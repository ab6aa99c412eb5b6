// Ticks the checklist while it is open: a reading arrives, or a test is sent, with no touch on this page.
import { html } from "./api.js";

const LOOK_EVERY_MS = 3000;
const list = () => document.getElementById("first-steps");

async function refresh() {
  const fresh = new DOMParser().parseFromString(await html(list().dataset.from), "text/html").getElementById("first-steps");
  if (fresh.dataset.state === list().dataset.state) return;
  // push.js holds on to these.
  fresh.querySelector("#push-controls").replaceWith(document.getElementById("push-controls"));
  list().replaceWith(fresh);
}

async function keepLooking() {
  if (!document.hidden) await refresh().catch(() => {}); // the next look makes up for one that fails
  setTimeout(keepLooking, LOOK_EVERY_MS);
}

// Turning notifications on ends in a reload, and a diary's own page has only a link to the list once it has a reading.
document.getElementById("push-on").addEventListener("click", () => history.replaceState(null, "", list().dataset.from));
setTimeout(keepLooking, LOOK_EVERY_MS / 3);
