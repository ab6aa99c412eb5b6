// The three what-if forms, each read into the body of its request.
import { Refusal, momentOf, parseNumber } from "./api.js";

const labelOf = (input) => input.labels[0].firstChild.textContent;

function numberIn(input) {
  const value = parseNumber(input?.value ?? "");
  if (Number.isNaN(value)) throw new Refusal(`${labelOf(input)}: enter a number, such as 4.5.`);
  return value;
}

/** An amount and its time of day. Null if there is no amount. */
function timed(amount, time) {
  if (numberIn(amount) === null) return null;
  if (!time.value) throw new Refusal(`${labelOf(amount)}: enter its time too.`);
  return [numberIn(amount), time.value];
}

export function plan({ elements: fields }) {
  const number = (name) => numberIn(fields[name]);
  // Left alone, a time means now, however long the page has been open.
  const time = (name) => (fields[name].value === fields[name].defaultValue ? null : momentOf(fields[name].value));
  const bolus = (units, at) => (number(units) ? [{ time: time(at), units: number(units), kind: "bolus" }] : []);

  const item = Object.fromEntries(["carbs_g", "gi", "fat_g", "protein_g"].map((name) => [name, number(name)]));
  if (item.carbs_g === null && Object.values(item).some(Boolean)) throw new Refusal("Meal: enter its carbohydrate.");
  const meals = item.carbs_g === null ? [] : [{ time: time("meal_time"), items: [item] }];
  const exercise = number("duration_min") ? [{ time: time("exercise_time"), duration_min: number("duration_min"), intensity: fields.intensity.value }] : [];
  const insulin = bolus("units", "dose_time");
  if (number("slow_units") !== null) {
    insulin.push({ time: time("slow_time"), units: number("slow_units"), kind: "long_acting", product: fields.product.value, replaces_usual: true });
  }
  const rates = number("rate") === null ? [] : [{ time: time("rate_time"), units_per_hour: number("rate"), duration_min: number("rate_min") }];
  const unchanged = number("other_units") === null ? {} : { meals, exercise, insulin: bolus("other_units", "other_time") };
  return { hours: Number(fields.hours.value), meals, insulin, exercise, basal_rates: rates, unchanged };
}

const isEdited = (input) => input.value !== input.defaultValue;
export const isChanged = (row) => [...row.elements].some(isEdited);

export function replay(form) {
  const asked = { hours: Number(form.elements.hours.value), meals: [], insulin: [] };
  for (const row of [...form.querySelectorAll(".change")].filter(isChanged)) {
    const { amount, time } = row.elements;
    const { kind, loggedAt, day } = row.dataset;
    if (!timed(amount, time)) continue;
    // What was left alone is not sent, since the page shows it rounded.
    const change = { logged_at: loggedAt, time: isEdited(time) ? momentOf(`${day}T${time.value}`) : null };
    const size = isEdited(amount) ? numberIn(amount) : null;
    if (kind === "meal") asked.meals.push({ ...change, carbs_g: size });
    else asked.insulin.push({ ...change, kind, units: size });
  }
  return asked.meals.length + asked.insulin.length ? asked : { start: form.elements.start.value, hours: 24 };
}

export function comparison(form) {
  const profiles = [...form.querySelectorAll(".profile")].map((profile) => {
    const rows = (selector) => [...profile.querySelectorAll(selector)].map((row) => row.elements);
    const injections = rows(".injection").flatMap(({ units, at, product }) => (timed(units, at) ? [{ at: at.value, units: numberIn(units), product: product.value }] : []));
    const basal = rows(".segment").flatMap(({ value, from }) => (timed(value, from) ? [{ from: from.value, value: numberIn(value) }] : []));
    return { name: profile.dataset.name, injections, basal };
  });
  const filled = profiles.filter(({ injections, basal }) => injections.length + basal.length);
  if (!filled.length) throw new Refusal("Enter an injection or a pump rate.");
  return { days: Number(form.elements.days.value), profiles: filled };
}
