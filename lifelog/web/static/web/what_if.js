// Sends what a what-if page asks to the API, and shows the answer when the worker has it.
import { Refusal, html, send } from "./api.js";
import { comparison, isChanged, plan, replay } from "./what_if_forms.js";

const POLL_MS = 300;
const GIVE_UP_MS = 60000;
const ASKED = { what_if: ["simulations", plan], what_if_past: ["simulations/replay", replay], what_if_basal: ["simulations/comparison", comparison] };
const WORDS = { meals: "Meal", insulin: "Insulin", exercise: "Exercise", basal_rates: "Pump rate", basal: "Pump schedule", injections: "Injection", carbs_g: "carbohydrate", fat_g: "fat", protein_g: "protein", gi: "glycemic index", duration_min: "minutes", units: "units", time: "time" };
const form = document.getElementById("plan");
const outcome = document.getElementById("outcome");
const refusal = document.getElementById("refusal");

async function answerTo(id) {
  for (const started = Date.now(); Date.now() - started < GIVE_UP_MS; ) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    const part = await html(`${form.dataset.base}/what-if/${id}`).catch(() => "");
    if (part) return part;
  }
  throw new Refusal("The simulation is taking too long. Try again.");
}

function inWords({ field, detail }) {
  const place = (field ?? "").split(/\W+/).map((name) => WORDS[name]).filter(Boolean).join(", ");
  return place ? `${place}: ${detail}` : detail;
}

// A curve must not be read as the answer to a plan that has since been changed.
let isEdited = false;
form?.addEventListener("input", ({ target }) => {
  outcome.classList.toggle("outdated", (isEdited = true));
  const row = target.closest(".change");
  row?.classList.toggle("changed", isChanged(row));
});

form?.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-add-rate]")) return;
  const row = target.closest(".profile").querySelector(".segment").cloneNode(true);
  for (const input of row.elements) input.value = "";
  target.parentElement.before(row);
  row.elements[0].focus();
});

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  refusal.textContent = "";
  isEdited = false;
  try {
    const [route, asked] = ASKED[form.dataset.kind];
    const { id } = await send("POST", `${form.dataset.api}/${route}`, asked(form));
    outcome.innerHTML = await answerTo(id); // rendered and escaped by the server
    outcome.classList.toggle("outdated", isEdited);
    outcome.scrollIntoView({ block: "nearest" });
  } catch (error) {
    refusal.textContent = error.errors?.length ? inWords(error.errors[0]) : error.message;
  }
  form.ariaBusy = null;
});
