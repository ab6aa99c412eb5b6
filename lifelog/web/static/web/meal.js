// Putting a meal together from the food search.
import { Refusal, parseNumber, send } from "./api.js";
import { hooks } from "./forms.js";

const byId = (id) => document.getElementById(id);
const [form, search, found, plate, plainCarbs, totals] = ["record", "food-search", "found", "plate", "plain-carbs", "totals"].map(byId);
const { items: logged, saved } = JSON.parse(byId("meal").textContent);
const api = form.dataset.api;
const GRAMS = { name: "g", grams: 1 };
const itemOf = new WeakMap(); // a row of the plate, and the function that gives its item
const rowFrom = (template) => byId(template).content.firstElementChild.cloneNode(true);

/** Waits for a pause in typing, and drops an answer that a later one has overtaken. */
function latestOnly(ask, show) {
  let turn = 0;
  return async () => {
    const mine = ++turn;
    await new Promise((resolve) => setTimeout(resolve, 150));
    if (mine !== turn) return;
    const answer = await ask().catch((refusal) => ({ refusal }));
    if (mine === turn) show(answer);
  };
}

function amountIn(input, what) {
  const amount = parseNumber(input.value);
  if (Number.isNaN(amount)) throw new Refusal(`Enter a number for ${what}, such as 1.5.`);
  return amount;
}

function items() {
  const carbs = amountIn(plainCarbs, "the other carbs");
  return [...[...plate.children].map((row) => itemOf.get(row)()), ...(carbs === null ? [] : [{ carbs_g: carbs }])];
}

/** An item with a weight is changed by its weight, and any other by its carbs. */
function addRow(item, name, portions = []) {
  const row = rowFrom("plate-row");
  const [input, select, remove] = ["input", "select", "button"].map((tag) => row.querySelector(tag));
  const weighed = Boolean(item.food);
  const measures = weighed ? [...portions, GRAMS] : [{ name: "g carbs", grams: 1 }];
  row.querySelector(".name").textContent = name;
  select.append(...measures.map((each) => new Option(each.grams === 1 ? each.name : `× ${each.name} (${each.grams} g)`)));
  input.value = portions.length ? 1 : ((weighed ? item.grams : item.carbs_g) ?? "");
  input.required = weighed;
  input.placeholder = weighed ? "" : "?";
  [input.ariaLabel, select.ariaLabel, remove.ariaLabel] = [`Amount of ${name}`, `Measure of ${name}`, `Remove ${name}`];
  let measure = measures[0];
  select.onchange = () => {
    const grams = (parseNumber(input.value) || 1) * measure.grams;
    measure = measures[select.selectedIndex];
    input.value = measure === GRAMS ? Math.round(grams) : 1;
    preview();
  };
  remove.onclick = () => {
    row.remove();
    search.focus();
    preview();
  };
  itemOf.set(row, () => {
    const amount = amountIn(input, name);
    return weighed ? { ...item, grams: amount * measure.grams } : { ...item, carbs_g: amount };
  });
  plate.append(row);
  preview();
}

const addItems = (list) => list.forEach((item) => addRow(item, item.name || (item.food ? "Food" : "Carbs")));

function offer(name, detail, choose) {
  const row = rowFrom("found-row");
  row.querySelector(".name").textContent = name;
  row.querySelector(".muted").textContent = detail;
  row.querySelector("button").onclick = () => {
    choose();
    search.value = "";
    found.replaceChildren();
    byId("found-title").textContent = `Added ${name}. Search again for more.`;
    plate.lastElementChild.querySelector("select").focus({ preventScroll: true });
  };
  return row;
}

function offerFood(food) {
  // Someone who taps "banana" means a medium one, and not a cup of mashed.
  const portions = [...food.portions].sort((a, b) => /medium/.test(b.name) - /medium/.test(a.name));
  const portion = portions[0] ?? { name: "100 g", grams: 100 };
  const detail = `${Math.round((food.carbs_g * portion.grams) / 100)} g carbs in ${portion.name}`;
  return offer(food.name, detail, () => addRow({ food: food.id, name: food.name, grams: 100 }, food.name, portions));
}

function offerSaved(meal) {
  return offer(meal.name, "Saved meal", () => {
    addItems(meal.items);
    form.elements.name.value ||= meal.name;
  });
}

const lookUp = latestOnly(
  () => send("GET", `${api}/foods?limit=6&q=${encodeURIComponent(search.value)}`),
  ({ results = [], refusal }) => {
    const query = search.value.trim().toLowerCase();
    const meals = saved.filter((meal) => meal.name.toLowerCase().includes(query)).slice(0, 4);
    found.replaceChildren(...meals.map(offerSaved), ...results.map(offerFood));
    const [some, none] = query ? ["Best matches", "No match. Enter its carbs below."] : ["Saved and recent", ""];
    byId("found-title").textContent = refusal?.message ?? (found.children.length ? some : none);
  },
);

const preview = latestOnly(
  async () => (items().length ? send("POST", `${api}/meals/preview`, { items: items() }) : null),
  (meal) => {
    totals.hidden = !meal;
    if (meal) totals.textContent = meal.refusal?.message ?? inWords(meal);
  },
);

function inWords({ totals: sums, glycemic_load, gi_estimated, absorption }) {
  const names = { carbs_g: "g carbs", fibre_g: "g fibre", protein_g: "g protein", fat_g: "g fat", energy_kcal: "kcal" };
  const parts = Object.entries(names).filter(([key]) => sums[key] !== null).map(([key, name]) => `${Math.round(sums[key])} ${name}`);
  if (glycemic_load !== null) parts.push(`glycemic load ${Math.round(glycemic_load)}${gi_estimated ? " (estimate)" : ""}`);
  if (absorption.peak_min) parts.push(`absorbs fastest after ${absorption.peak_min} min`);
  return parts.join(" · ");
}

hooks.set(form, {
  before(body) {
    body.items = items();
    if (!body.items.length) throw new Refusal("Add a food, or enter the carbs.");
    if (byId("keep-meal").checked && !form.elements.name.value.trim()) throw new Refusal("", [{ field: "name", detail: "Name the meal to keep it." }]);
  },
  after: () => byId("keep-meal").checked && send("POST", `${api}/saved-meals`, { name: form.elements.name.value, items: items() }),
});

search.addEventListener("input", lookUp);
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  event.preventDefault();
  found.querySelector("button")?.focus();
});
plate.addEventListener("input", preview);
plainCarbs.addEventListener("input", preview);
addItems(logged);
if (!logged.length) lookUp();
