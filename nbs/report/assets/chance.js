// The chance of an event, which is a tree of limits on rows whose errors are normal and independent.

// Formula 26.2.17 of Abramowitz and Stegun (1964), which is good to 1e-7.
function normalBelow(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const series = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153].reduce((a, b) => a * t + b) * t;
  const tail = (Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI)) * series;
  return z > 0 ? 1 - tail : tail;
}

export function chanceBelow({ centre, deviation, log }, level) {
  const own = log ? Math.log(Math.max(level, 0)) : level;
  if (!(deviation > 0)) return centre <= own ? 1 : 0;
  return normalBelow((own - centre) / deviation);
}

export function limitsOf(tree) {
  return tree.parts ? tree.parts.flatMap(limitsOf) : [tree];
}

// What is left of the event once this row is known to lie just below `top`.
function given(tree, row, top) {
  if (!tree.parts) return tree.row === row ? top > tree.level === tree.direction > 0 : tree;
  const parts = tree.parts.map((part) => given(part, row, top));
  if (parts.includes(!tree.every)) return !tree.every;
  const open = parts.filter((part) => part !== tree.every);
  return open.length ? { every: tree.every, parts: open } : tree.every;
}

export function chanceOf(tree, predictions) {
  if (typeof tree === "boolean") return tree ? 1 : 0;
  const limits = limitsOf(tree);
  const row = limits[0].row;
  const levels = limits.filter((limit) => limit.row === row).map((limit) => limit.level);
  let [total, below] = [0, 0];
  for (const top of [...new Set(levels)].sort((a, b) => a - b).concat(Number.POSITIVE_INFINITY)) {
    const share = chanceBelow(predictions[row], top) - below;
    below += share;
    if (share > 1e-6) total += share * chanceOf(given(tree, row, top), predictions);
  }
  return total;
}
