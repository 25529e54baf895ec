/** Places labels on a pane in the order given. One that would cover another is left out. */
class Labels {
  static #ruler = document.createElement("canvas").getContext("2d");

  constructor(width, height, toPixels) {
    Object.assign(this, { width, height, toPixels, room: (width * height) / 40000 });
    this.elements = [];
    // The pane's own title and scale bar are in these corners.
    this.boxes = [
      [0, 0, 110, 42],
      [0, this.height - 34, 110, this.height],
    ];
  }

  /** Returns whether there was room. `lift` is the pixels by which it stands above its point. */
  add(kind, { text, x, y, degrees = 0, colour }, { gap = 2, lift = 0 } = {}) {
    const shown = text.length > 30 ? `${text.slice(0, 29)}…` : text;
    Labels.#ruler.font = `600 ${kind === "district" ? 13 : 11}px system-ui, sans-serif`;
    const [long, tall] = [Labels.#ruler.measureText(shown).width + 10, 16];
    const [cos, sin] = [Math.cos, Math.sin].map((f) => Math.abs(f((degrees * Math.PI) / 180)));
    const [halfX, halfY] = [(long * cos + tall * sin) / 2, (long * sin + tall * cos) / 2];
    const [left, point] = this.toPixels(x, y);
    const top = point - lift;
    const box = [left - halfX, top - halfY, left + halfX, top + halfY];
    const isInside = box[0] > 0 && box[1] > 0 && box[2] < this.width && box[3] < this.height;
    const covers = ([west, north, east, south]) =>
      box[0] - gap < east && west < box[2] + gap && box[1] - gap < south && north < box[3] + gap;
    if (!text || !isInside || this.boxes.some(covers)) return false;
    const label = element(`bdi.${kind}`, shown);
    Object.assign(label.style, {
      left: `${(100 * left) / this.width}%`,
      top: `${(100 * top) / this.height}%`,
      transform: `translate(-50%, -50%) rotate(${-degrees}deg)`,
      borderColor: colour ?? "",
    });
    this.boxes.push(box);
    this.elements.push(label);
    return true;
  }

  /** Adds at most `most` of some labels. */
  addSome(kind, labels, most, options) {
    for (const label of labels) if (most > 0 && this.add(kind, label, options)) most -= 1;
  }

  /** Puts a line's number where there is room, as near as can be to one of its ends. */
  addNumber({ name, colour, ways: [{ stops }] }) {
    for (const share of [0.08, 0.92, 0.2, 0.8, 0.35, 0.65, 0.5]) {
      const stop = stops[Math.round(share * (stops.length - 1))];
      if (this.add("number", { ...stopLabel(stop), text: name, colour })) return;
    }
  }

  /** Names what is picked first, and then the rest of the map. */
  addAll({ labels = [], lines = [], stops = [] }) {
    const above = { gap: 4, lift: 13 };
    const terminals = terminalsOf(lines).map(stopLabel);
    for (const label of labels)
      this.add("number", label, { lift: 16 }) || this.add("number", label, { lift: -16 });
    this.addSome("terminal", terminals, Math.max(2, this.room / 2), above);
    this.addSome("district", atlas.districts, this.room, { gap: 14 });
    for (const line of lines.toSorted((a, b) => b.width - a.width)) this.addNumber(line);
    this.addSome(
      "terminal",
      stops.length ? stops.map(stopLabel) : terminals,
      stops.length || this.room,
      above,
    );
    this.addSome("street", atlas.streetLabels, this.room, { gap: 4 });
  }
}

function labelAt([x, y], text, colour) {
  return { text, x, y, colour };
}

function stopLabel(stop) {
  return labelAt(stopXY(stop), stopName(stop));
}

/** Returns the terminals of some lines, with the one at which most of them end first. */
function terminalsOf(lines) {
  const byName = new Map();
  for (const end of lines.flatMap(({ ways: [{ stops }] }) => [stops[0], stops.at(-1)])) {
    byName.set(stopName(end), [end, (byName.get(stopName(end))?.[1] ?? 0) + 1]);
  }
  return [...byName.values()].sort((a, b) => b[1] - a[1]).map(([end]) => end);
}
