// Sends the plan to the API, and shows the answer when the worker has it.
import { Refusal, html, momentOf, parseNumber, send } from "./api.js";

const POLL_MS = 300;
const GIVE_UP_MS = 60000;
const form = document.getElementById("plan");
const outcome = document.getElementById("outcome");
const refusal = document.getElementById("refusal");
const fields = form.elements;
const WORDS = { meals: "Meal", insulin: "Insulin", exercise: "Exercise", carbs_g: "carbohydrate", fat_g: "fat", protein_g: "protein", gi: "glycemic index", duration_min: "minutes", units: "units", time: "time" };

function number(name) {
  const value = parseNumber(fields[name]?.value ?? "");
  if (Number.isNaN(value)) throw new Refusal(`${fields[name].labels[0].firstChild.textContent}: enter a number, such as 4.5.`);
  return value;
}

/** Left alone, a time means now, however long the page has been open. */
const time = (name) => (fields[name].value === fields[name].defaultValue ? null : momentOf(fields[name].value));

const bolus = (units, at) => (number(units) ? [{ time: time(at), units: number(units), kind: "bolus" }] : []);

function plan() {
  const item = Object.fromEntries(["carbs_g", "gi", "fat_g", "protein_g"].map((name) => [name, number(name)]));
  if (item.carbs_g === null && Object.values(item).some(Boolean)) throw new Refusal("Meal: enter its carbohydrate.");
  const meals = item.carbs_g === null ? [] : [{ time: time("meal_time"), items: [item] }];
  const exercise = number("duration_min") ? [{ time: time("exercise_time"), duration_min: number("duration_min"), intensity: fields.intensity.value }] : [];
  const insulin = bolus("units", "dose_time");
  if (number("slow_units") !== null) {
    insulin.push({ time: time("slow_time"), units: number("slow_units"), kind: "long_acting", product: fields.product.value, replaces_usual: true });
  }
  const unchanged = number("other_units") === null ? {} : { meals, exercise, insulin: bolus("other_units", "other_time") };
  return { hours: Number(fields.hours.value), meals, insulin, exercise, unchanged };
}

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
form.addEventListener("input", () => outcome.classList.toggle("outdated", (isEdited = true)));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  refusal.textContent = "";
  isEdited = false;
  try {
    const { id } = await send("POST", `${form.dataset.api}/simulations`, plan());
    outcome.innerHTML = await answerTo(id); // rendered and escaped by the server
    outcome.classList.toggle("outdated", isEdited);
    outcome.scrollIntoView({ block: "nearest" });
  } catch (error) {
    refusal.textContent = error.errors?.length ? inWords(error.errors[0]) : error.message;
  }
  form.ariaBusy = null;
});
