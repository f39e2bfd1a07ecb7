// Runs the programs that models are written as. Every value is an array, of one number or of one for each run.

const UNARY = {
  exp: Math.exp,
  log: Math.log,
  sqrt: Math.sqrt,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  round: Math.round,
};
const BINARY = { power: Math.pow, min: Math.min, max: Math.max, less: (a, b) => (a < b ? 1 : 0) };
const GIVES_ONE_NUMBER = ["input", "number", "sum", "search", "take", "deviation"];

export function decodeTable(text) {
  return new Float64Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function dot(a, b, length = a.length) {
  let total = 0;
  for (let i = 0; i < length; i++) total += a[i] * b[i];
  return total;
}

// The commonest steps have a loop each, since a call for every entry would take most of the time.
function applyToEntries(name, out, a, b = a) {
  const [n, p, q] = [out.length, a.length > 1 ? 1 : 0, b.length > 1 ? 1 : 0];
  if (name === "+") for (let i = 0; i < n; i++) out[i] = a[i * p] + b[i * q];
  else if (name === "-") for (let i = 0; i < n; i++) out[i] = a[i * p] - b[i * q];
  else if (name === "*") for (let i = 0; i < n; i++) out[i] = a[i * p] * b[i * q];
  else if (name === "/") for (let i = 0; i < n; i++) out[i] = a[i * p] / b[i * q];
  else if (name === "exp") for (let i = 0; i < n; i++) out[i] = Math.exp(a[i]);
  else if (name === "sqrt") for (let i = 0; i < n; i++) out[i] = Math.sqrt(a[i]);
  else if (name in UNARY) for (let i = 0; i < n; i++) out[i] = UNARY[name](a[i]);
  else for (let i = 0; i < n; i++) out[i] = BINARY[name](a[i * p], b[i * q]);
}

export class Program {
  // `shared` has the tables and the kriging systems that steps refer to by position.
  constructor({ steps, tables, results }, shared) {
    this.shared = shared;
    this.inputs = [];
    const values = [];
    const made = [];
    for (const [name, ...taken] of steps) {
      const isLeaf = ["input", "number", "table"].includes(name);
      const args = isLeaf ? [] : taken.map((k) => values[k]);
      const length = GIVES_ONE_NUMBER.includes(name) ? 1 : Math.max(1, ...args.map((one) => one.length));
      const out = name === "table" ? shared.tables[tables[taken[0]]] : new Float64Array(length);
      const uses = new Set(isLeaf ? [] : taken.flatMap((k) => [...made[k].uses]));
      if (name === "number") out[0] = Number(taken[0]);
      if (name === "input") {
        this.inputs.push({ place: taken[0], value: out.fill(Number.NaN) });
        uses.add(taken[0]);
      }
      values.push(out);
      made.push({ name, args, out, uses, isLeaf });
    }
    this.steps = made.filter((step) => !step.isLeaf);
    for (const input of this.inputs) input.steps = this.steps.filter((step) => step.uses.has(input.place));
    this.results = results.map((k) => values[k]);
    this.hasRun = false;
  }

  // The results, which the next call overwrites. Along a slice, only the steps that use its input are repeated.
  run(x) {
    const changed = this.inputs.filter((input) => input.value[0] !== x[input.place]);
    for (const input of changed) input.value[0] = x[input.place];
    const steps = changed.length > 1 || !this.hasRun ? this.steps : (changed[0]?.steps ?? []);
    this.hasRun = true;
    for (const { name, args, out } of steps) {
      if (name === "sum") out[0] = args[0].reduce((total, value) => total + value, 0);
      else if (name === "search") out[0] = args[0].findLastIndex((knot) => knot <= args[1][0]) + 1;
      else if (name === "take") out[0] = args[0][args[1][0]];
      else if (name === "deviation") out[0] = this.shared.systems[args[0][0]].deviation(args.slice(1));
      else applyToEntries(name, out, args[0], args[1]);
    }
    return this.results;
  }
}

function solveLower(rows, vector, out = new Float64Array(rows.length)) {
  for (let i = 0; i < rows.length; i++) out[i] = (vector[i] - dot(rows[i], out, i)) / rows[i][i];
  return out;
}

// The rows of the lower factor, or null if rounding makes the matrix indefinite.
function cholesky(matrix, diagonal) {
  const rows = [];
  for (const [i, entries] of matrix.entries()) {
    const row = solveLower(rows, entries, new Float64Array(i + 1));
    row[i] = Math.sqrt(diagonal[i] - dot(row, row, i));
    if (!(row[i] > 0)) return null;
    rows.push(row);
  }
  return rows;
}

// Kriging's standard deviation. The page factors the runs' correlations itself, which keeps the file small.
export class KrigingSystem {
  constructor(description, shared) {
    Object.assign(this, description);
    this.tables = shared.tables;
    this.kernel = new Program(description.program, shared);
  }

  factor() {
    const coordinates = this.points.map((k) => this.tables[k]);
    const diagonal = this.tables[this.diagonal];
    const rowOf = (i) => this.kernel.run(coordinates.map((values) => values[i]))[0].slice();
    const matrix = Array.from(diagonal, (_, i) => (i < this.rows.length ? this.tables[this.rows[i]] : rowOf(i)));
    for (let extra = 0; !this.lower && extra < 1; extra = Math.max(10 * extra, 1e-14)) {
      this.lower = cholesky(
        matrix,
        diagonal.map((value) => value * (1 + extra)),
      );
    }
    // Gram-Schmidt on the whitened terms of the trend. `mixes` says how to do the same to the terms at a point.
    this.directions = [];
    for (const [term, k] of this.trend.entries()) {
      const values = solveLower(this.lower, this.tables[k]);
      const before = Math.sqrt(dot(values, values));
      const mixes = this.directions.map((other) => {
        const along = dot(values, other.values);
        for (let i = 0; i < values.length; i++) values[i] -= along * other.values[i];
        return along;
      });
      const size = Math.sqrt(dot(values, values));
      if (size > 1e-12 * before) this.directions.push({ term, mixes, size, values: values.map((v) => v / size) });
    }
    this.whitened = new Float64Array(diagonal.length);
  }

  deviation(coordinates) {
    if (!this.lower) this.factor();
    const [cross, prior, ...terms] = this.kernel.run(coordinates.map((value) => value[0]));
    const whitened = solveLower(this.lower, cross, this.whitened);
    let left = prior[0] - dot(whitened, whitened) - this.resolution;
    const mixed = [];
    for (const { term, mixes, size, values } of this.directions) {
      mixed.push((terms[term][0] - dot(mixes, mixed)) / size);
      left += (mixed.at(-1) - dot(values, whitened)) ** 2;
    }
    return Math.sqrt(Math.max(left, 0) * this.variance);
  }
}
