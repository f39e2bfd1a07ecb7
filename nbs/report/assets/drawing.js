// Numbers as text, and one slice as a picture.

const FRAME = { left: 46, right: 194, top: 6, bottom: 94 };

// To the digit that the error supports, and to five at most.
export function withDigits(value, error = 0) {
  if (!Number.isFinite(value)) return "–";
  const supported = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error / 3)) + 1;
  const rounded = Number(value.toPrecision(error > 0 ? Math.min(Math.max(supported, 1), 12) : 5));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

export function asPercent(chance) {
  if (Number.isNaN(chance)) return "not known";
  if (chance > 0.99) return "over 99%";
  return chance < 0.01 ? "under 1%" : `${Math.round(100 * chance)}%`;
}

export function fromTemplate(name) {
  return document.getElementById(`explorer-${name}`).content.firstElementChild.cloneNode(true);
}

// A range that holds these values. The last one is kept while it serves, so that the pictures do not jump.
export function steadyRange(values, last) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
  const high = finite.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY);
  if (last && low >= last[0] && high <= last[1] && high - low > 0.5 * (last[1] - last[0])) return last;
  const margin = 0.08 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

// Two round numbers inside the range.
function twoTicks(range, log) {
  const [low, high] = log ? range.map(Math.exp) : range;
  const powers = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
  if (log && powers[0] < powers[1]) return powers.map((power) => withDigits(10 ** power));
  const unit = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = unit * [5, 2, 1].find((digit) => digit * unit <= (high - low) / 2.99);
  return [Math.ceil(low / step), Math.floor(high / step)].map((count) => withDigits(count * step, step));
}

// `points` have a `place` from 0 to 1, a `centre` and a `deviation`. On a log scale those are of the logarithm.
export function drawSlice(picture, { points, range, levels, log, here, ends, isDotted }) {
  const x = (place) => (FRAME.left + place * (FRAME.right - FRAME.left)).toFixed(1);
  const fraction = (value) => Math.min(Math.max((value - range[0]) / (range[1] - range[0]), 0), 1);
  const y = (value) => (FRAME.bottom - fraction(value) * (FRAME.bottom - FRAME.top)).toFixed(1);
  const draw = (name, commands) => picture.querySelector(`.${name}`).setAttribute("d", commands.join(""));
  const known = points.filter((point) => Number.isFinite(point.centre));
  const corner = (point, side) => `${x(point.place)} ${y(point.centre + side * 1.96 * (point.deviation || 0))}`;
  const joined = (corners) => (corners.length ? [`M${corners.join("L")}`] : []);

  const outline = [...known.map((point) => corner(point, 1)), ...known.map((point) => corner(point, -1)).reverse()];
  draw("band", isDotted ? [] : joined(outline));
  draw("bars", isDotted ? known.map((point) => `M${corner(point, -1)}L${corner(point, 1)}`) : []);
  const centres = known.map((point) => corner(point, 0));
  draw("mean", isDotted ? centres.map((centre) => `M${centre}m-3 0h6`) : joined(centres));
  draw(
    "limits",
    levels.map((level) => `M${FRAME.left} ${y(level)}H${FRAME.right}`),
  );
  const shaded = points.map((point, k) => {
    const [from, to] = [points[k - 1] ?? point, points[k + 1] ?? point].map((one) => x((one.place + point.place) / 2));
    return point.isBarred ? `M${from} ${FRAME.top}H${to}V${FRAME.bottom}H${from}Z` : "";
  });
  draw("barred", shaded);
  draw("here", here >= 0 && here <= 1 ? [`M${x(here)} ${FRAME.top}V${FRAME.bottom}`] : []);

  const ticks = twoTicks(range, log);
  const heights = ticks.map((text) => y(log ? Math.log(Number(text)) : Number(text)));
  draw("grid", Number.isFinite(range[0]) ? heights.map((height) => `M${FRAME.left} ${height}H${FRAME.right}`) : []);
  for (const [k, label] of picture.querySelectorAll(".tick").entries()) {
    label.textContent = ticks[k];
    label.setAttribute("y", Number(heights[k]) || 0);
  }
  for (const [k, label] of picture.querySelectorAll(".end").entries()) {
    label.textContent = ends[k].length > 12 ? `${ends[k].slice(0, 11)}…` : ends[k];
  }
}
