import { fromTemplate, withDigits } from "./drawing.js";

const SLIDER_STEPS = 200;

// One input: its scale, and its slider or menu. A category's value is its position among the `labels`.
export class Control {
  constructor(description, onChange) {
    Object.assign(this, description);
    this.card = fromTemplate("card");
    this.card.querySelector("h3").textContent = this.heading;
    [this.menu, this.box, this.slider] = this.card.querySelectorAll("select, input");
    for (const element of [this.menu, this.box, this.slider]) element.setAttribute("aria-label", this.heading);
    for (const unused of this.labels ? [this.box, this.slider] : [this.menu]) unused.remove();
    this.menu.append(...(this.labels ?? []).map((label) => new Option(label)));
    this.slider.max = this.values ? this.values.length - 1 : SLIDER_STEPS;
    this.menu.addEventListener("change", () => onChange(this.menu.selectedIndex));
    this.slider.addEventListener("input", () => {
      const position = Number(this.slider.value);
      onChange(this.values ? this.values[position] : this.valueAt(position / SLIDER_STEPS));
    });
    this.box.addEventListener("change", () => onChange(this.parsed(this.box.value)));
  }

  // The value that a text stands for, or null if this input cannot take it.
  parsed(text) {
    if (this.labels) return this.labels.includes(text) ? this.labels.indexOf(text) : null;
    const value = text?.trim() ? Number(text) : Number.NaN;
    if (!Number.isFinite(value) || (this.log && value <= 0)) return null;
    return this.whole ? Math.round(value) : value;
  }

  textOf(value, isExact = false) {
    if (this.labels) return this.labels[value];
    return isExact ? String(value) : withDigits(value, this.values ? 0 : this.resolutionAt(value));
  }

  resolutionAt(value) {
    return (this.log ? value * Math.log(this.high / this.low) : this.high - this.low) / 1000;
  }

  placeOf(value) {
    if (this.labels) return (value + 0.5) / this.labels.length;
    if (this.log) return Math.log(value / this.low) / Math.log(this.high / this.low);
    return (value - this.low) / (this.high - this.low);
  }

  valueAt(place) {
    if (place === 0 || place === 1) return place ? this.high : this.low;
    const value = this.log ? this.low * (this.high / this.low) ** place : this.low + place * (this.high - this.low);
    const { low, step } = this;
    const stepped = step ? low + step * Math.round((value - low) / step) : value;
    return step ? Number(stepped.toPrecision(14)) : Number(withDigits(value, this.resolutionAt(value)));
  }

  // About `count` values for a slice.
  along(count) {
    if (this.labels) return this.labels.map((_, k) => k);
    if (this.values && this.values.length <= count) return this.values;
    return Array.from({ length: count }, (_, k) => this.valueAt(k / (count - 1)));
  }

  get ends() {
    return this.labels ? [this.labels[0], this.labels.at(-1)] : [this.low, this.high].map((end) => this.textOf(end));
  }

  show(value, isActive = true) {
    for (const element of [this.menu, this.box, this.slider]) element.disabled = !isActive;
    if (this.labels) {
      this.menu.selectedIndex = value;
      return;
    }
    const gaps = this.values?.map((one) => Math.abs(one - value));
    this.slider.value = gaps ? gaps.indexOf(Math.min(...gaps)) : Math.round(this.placeOf(value) * SLIDER_STEPS);
    this.slider.setAttribute("aria-valuetext", this.textOf(value));
    this.box.value = Number(value.toPrecision(7));
  }
}
