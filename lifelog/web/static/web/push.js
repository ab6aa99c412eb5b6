// Web Push for this browser.
import { send } from "./api.js";

const state = document.getElementById("push-state");
const button = document.getElementById("push-on");
const prompt = document.getElementById("push-prompt");
const UNSUPPORTED =
  "This browser cannot take notifications here. They need HTTPS; on an iPhone, first choose Share, then Add to Home Screen.";

function show(text, { isOn = false, canTurnOn = false } = {}) {
  if (prompt) prompt.hidden = isOn;
  if (state) state.textContent = text;
  if (button) button.hidden = !canTurnOn;
}

async function register(subscription) {
  const name = navigator.userAgent.match(/iPhone|iPad|Android|Windows|Mac|Linux/)?.[0] ?? "Browser";
  const device = await send("POST", "/v1/devices", { channel: "web_push", name, ...subscription.toJSON() });
  localStorage.setItem("device", device.id);
}

async function turnOn(pushManager) {
  if ((await Notification.requestPermission()) !== "granted") return check(pushManager);
  const { vapid_public_key } = await send("GET", "/v1/channels");
  await (await pushManager.getSubscription())?.unsubscribe();
  await register(await pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: vapid_public_key }));
  location.reload();
}

/** On only if both ends agree. A device that was removed, or is another login's, is not brought back unasked. */
async function check(pushManager) {
  if (Notification.permission === "denied") return show("Notifications are blocked for this site in the browser's settings.");
  const subscription = await pushManager.getSubscription();
  const devices = subscription ? (await send("GET", "/v1/devices")).results : [];
  if (!devices.some((device) => device.id === localStorage.getItem("device") && !device.retired_at)) {
    return show("Off for this device: alerts reach it only while a Lifelog page is open.", { canTurnOn: true });
  }
  await register(subscription); // browsers change a subscription without a word
  show("On for this device.", { isOn: true });
}

const fail = (error) => show(`Notifications could not be set up: ${error.message}`, { canTurnOn: true });

if ("serviceWorker" in navigator && "PushManager" in window) {
  navigator.serviceWorker.ready.then(({ pushManager }) => {
    button?.addEventListener("click", () => turnOn(pushManager).catch(fail));
    check(pushManager).catch(fail);
  });
} else {
  show(UNSUPPORTED);
}
