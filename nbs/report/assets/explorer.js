import { chanceBelow, chanceOf, limitsOf } from "./chance.js";
import { Control } from "./controls.js";
import { asPercent, drawSlice, fromTemplate, steadyRange, withDigits } from "./drawing.js";
import { decodeTable, KrigingSystem, Program } from "./program.js";

// A redraw takes as few points as fit in this time, and the slices are then refined one by one.
const BUDGET_MS = 22;
const [FEWEST_POINTS, MOST_POINTS] = [3, 41];
const LEAST_SUCCESS = 0.8;
const EQUALS = "\u00a0=\u00a0"; // no line breaks here

const page = document.getElementById("explorer");
const data = JSON.parse(document.getElementById("explorer-data").textContent);
const shared = { tables: data.tables.map(decodeTable) };
shared.systems = data.systems.map((system) => new KrigingSystem(system, shared));
const [encoding, outside, active, success] = [data.encoding, data.outside, data.active, data.success].map(
  (program) => program && new Program(program, shared),
);
const rows = data.rows.map((row) => ({ ...row, model: new Program(row.program, shared), position: 0 }));
const controls = data.inputs.map((input, k) => new Control(input, (value) => moveInput(k, value)));
const varied = controls.filter((control) => control.labels?.length > 1 || control.low < control.high);
const runs = data.runs.map((run) => ({ ...run, point: encoding.run(run.x).map((value) => value[0]) }));
let x = [...data.places[0].x];
let [msPerPoint, refining, sharing] = [1, 0, 0];

const inUnits = (row, value) => (row.log ? Math.exp(value) : value);

function predict(row, point, position = row.position) {
  const [centres, deviations] = row.model.run(point);
  return { centre: centres[position], deviation: deviations?.[position] ?? Number.NaN, log: row.log };
}

function intervalOf(row, { centre, deviation }) {
  const [low, value, high] = [-1.96, 0, 1.96].map((z) => inUnits(row, z ? centre + z * deviation : centre));
  const error = Math.max((high - low) / 2 || 0, row.resolution);
  const [from, to] = [low, high].map((end) => withDigits(end, error));
  return { low, value, high, text: withDigits(value, error), interval: from === to ? "–" : `${from} to ${to}` };
}

function fillTable(name, lines) {
  const table = page.querySelector(`.${name}`);
  table.hidden = !lines.length;
  table.tBodies[0].replaceChildren();
  return lines.map((cells) => {
    const line = table.tBodies[0].insertRow();
    for (const text of cells) line.insertCell().textContent = text;
    return line;
  });
}

function showPredictions(predictions) {
  const found = rows.map((row, k) => intervalOf(row, predictions[k]));
  const lines = fillTable(
    "predictions",
    rows.map((row, k) => [headingOf(row), found[k].text, found[k].interval]),
  );
  for (const [k, { low, value, high }] of found.entries()) Object.assign(lines[k].dataset, { low, value, high });
}

function showChances(predictions) {
  const all = { text: "all of these", breach: { every: false, parts: data.limits.map((limit) => limit.breach) } };
  const limits = data.limits.length > 1 ? [...data.limits, all] : data.limits;
  const chances = limits.map(({ breach }) => {
    const isKnown = limitsOf(breach).every(({ row }) => !Number.isNaN(predictions[row].deviation));
    return isKnown ? 1 - chanceOf(breach, predictions) : Number.NaN;
  });
  const lines = fillTable(
    "chances",
    limits.map((limit, k) => [limit.text, asPercent(chances[k])]),
  );
  for (const [k, chance] of chances.entries()) {
    lines[k].dataset.chance = chance;
    lines[k].className = chance > 0.95 ? "met" : "unmet";
  }
}

function showWarnings() {
  const warnings = [];
  if (outside.run(x)[0][0]) warnings.push("This point is outside the allowed region, so the model extrapolates.");
  if (success) {
    const [centre, deviation] = success.run(x).map((value) => value[0]);
    const chance = 1 - chanceBelow({ centre, deviation }, 0);
    if (chance < LEAST_SUCCESS) {
      warnings.push(`Runs failed near this point. One here has a chance of ${asPercent(chance)} to succeed.`);
    }
  }
  page.querySelector(".warning").textContent = warnings.join(" ");
}

function showNearestRuns() {
  const here = encoding.run(x).map((value) => value[0]);
  const distances = runs.map((run) => [Math.hypot(...run.point.map((value, k) => value - here[k])), run]);
  const nearest = distances.sort((a, b) => a[0] - b[0]).slice(0, 3);
  const lines = fillTable(
    "nearest",
    nearest.map(([, run]) => [
      "",
      varied.map((control) => [control.name, control.textOf(run.x[controls.indexOf(control)])].join(EQUALS)).join(", "),
      run.text,
    ]),
  );
  for (const [k, [, run]] of nearest.entries()) {
    lines[k].cells[0].append(buttonTo(`run ${run.number}`, run.x));
    lines[k].className = run.isMarked ? "unmet" : "";
  }
}

function headingOf(row) {
  return row.positions ? `${row.heading} at ${row.axis} = ${withDigits(row.positions[row.position])}` : row.heading;
}

function computeSlices(control, count) {
  const point = [...x];
  const place = controls.indexOf(control);
  control.slices = control.along(count).map((value) => {
    point[place] = value;
    const predictions = rows.map((row) => row.isShown && predict(row, point));
    return { place: control.placeOf(value), isBarred: outside.run(point)[0][0] > 0, predictions };
  });
  control.count = count;
}

function withBand({ centre, deviation }) {
  return [centre, centre - 1.96 * deviation, centre + 1.96 * deviation];
}

function drawRow(row, k) {
  const pointsOf = (control) => (control.slices ?? []).map((one) => ({ ...one, ...one.predictions[k] }));
  const levels = row.levels.map((level) => (row.log ? Math.log(level) : level)).filter(Number.isFinite);
  row.range = steadyRange([...levels, ...varied.flatMap(pointsOf).flatMap(withBand)], row.range);
  const caption = `${headingOf(row)}: ${intervalOf(row, row.prediction).text}`;
  for (const control of varied) {
    const figure = control.figures[k];
    figure.classList.toggle("stale", !control.count);
    figure.querySelector("figcaption").textContent = caption;
    const here = control.placeOf(x[controls.indexOf(control)]);
    const shape = { points: pointsOf(control), here, ends: control.ends, isDotted: Boolean(control.labels) };
    drawSlice(figure, { range: row.range, log: row.log, levels, ...shape });
  }
}

function drawCurve(row) {
  const [first, last] = [row.positions[0], row.positions.at(-1)];
  const points = row.positions.map((at, k) => ({ place: (at - first) / (last - first), ...predict(row, x, k) }));
  row.curveRange = steadyRange(points.flatMap(withBand), row.curveRange);
  const shape = { points, here: points[row.position].place, ends: [first, last].map((end) => withDigits(end)) };
  drawSlice(row.curve, { range: row.curveRange, log: row.log, levels: [], ...shape });
}

function drawGrid() {
  for (const [k, row] of rows.entries()) {
    for (const control of varied) control.figures[k].hidden = !row.isShown;
    if (row.isShown) drawRow(row, k);
  }
}

function refine() {
  const rough = varied.find((control) => control.count < MOST_POINTS);
  page.setAttribute("aria-busy", Boolean(rough));
  if (!rough) return;
  computeSlices(rough, MOST_POINTS);
  drawGrid();
  refining = setTimeout(refine);
}

// A slice does not change when its own input moves, so that of the `moved` control is kept.
function redraw(moved) {
  clearTimeout(refining);
  for (const [k, control] of controls.entries()) control.show(x[k], active.run(x)[k][0] > 0);
  for (const row of rows) row.prediction = predict(row, x);
  showPredictions(rows.map((row) => row.prediction));
  showChances(rows.map((row) => row.prediction));
  showWarnings();
  showNearestRuns();
  for (const row of rows.filter((one) => one.positions)) drawCurve(row);

  const changed = varied.filter((control) => control !== moved);
  const count = Math.min(Math.max(Math.floor(BUDGET_MS / msPerPoint / changed.length), FEWEST_POINTS), MOST_POINTS);
  const start = performance.now();
  let points = 0;
  for (const control of changed) {
    control.count = 0;
    if (performance.now() - start > 2 * BUDGET_MS) continue;
    computeSlices(control, count);
    points += control.slices.length;
  }
  if (points) msPerPoint = Math.max((performance.now() - start) / points, 1e-3);
  drawGrid();
  page.setAttribute("aria-busy", true);
  refining = setTimeout(refine, 120);
}

// Browsers refuse to change the address very often, and a frame in a notebook has none to change.
function share() {
  clearTimeout(sharing);
  sharing = setTimeout(() => {
    const pairs = controls.map((control, k) => [control.name, control.textOf(x[k], true)]);
    if (location.protocol !== "about:") history.replaceState(null, "", `#${new URLSearchParams(pairs)}`);
  }, 100);
}

function moveInput(k, value) {
  x[k] = value ?? x[k];
  redraw(controls[k]);
  share();
}

function buttonTo(text, point) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: text });
  button.addEventListener("click", () => {
    x = [...point];
    redraw();
    share();
    if (!button.isConnected) page.querySelector(".nearest button").focus();
  });
  return button;
}

function readAddress() {
  const pairs = new URLSearchParams(location.hash.slice(1));
  x = controls.map((control, k) => control.parsed(pairs.get(control.name)) ?? x[k]);
  redraw();
}

function addRow(row) {
  const choice = fromTemplate("choice");
  choice.lastElementChild.textContent = row.heading;
  choice.firstElementChild.checked = row.isShown;
  choice.addEventListener("change", (event) => {
    row.isShown = event.target.checked;
    redraw();
  });
  page.querySelector(".choices").append(choice);
  if (!row.positions) return;
  const positions = { heading: row.axis, values: row.positions, low: row.positions[0], high: row.positions.at(-1) };
  const control = new Control(positions, (value) => {
    const gaps = row.positions.map((at) => Math.abs(at - (value ?? row.positions[row.position])));
    row.position = gaps.indexOf(Math.min(...gaps));
    control.show(row.positions[row.position]);
    redraw();
  });
  row.position = Math.floor(row.positions.length / 2);
  control.show(row.positions[row.position]);
  row.curve = control.card.appendChild(fromTemplate("slice"));
  row.curve.querySelector("figcaption").textContent = `${row.heading}, the whole curve`;
  page.querySelector(".curves").append(control.card);
}

for (const control of varied) {
  control.figures = rows.map(() => control.card.appendChild(fromTemplate("slice")));
  page.querySelector(".cards").append(control.card);
}
for (const row of rows) addRow(row);
for (const grid of page.querySelectorAll(".cards, .curves")) grid.style.setProperty("--cards", grid.children.length);
page.querySelector(".choices").hidden = rows.length < 2;
page.querySelector(".places").append(...data.places.map((place) => buttonTo(place.label, place.x)));
addEventListener("hashchange", readAddress);
readAddress();
