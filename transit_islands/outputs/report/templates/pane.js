const toLatLng = ([x, y]) => L.latLng(y, x);
const PICK_PIXELS = 12;

/** SVG paths for a mark at the pen, by its shape and its radius in pixels. */
const SHAPES = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  ring: (r) => SHAPES.circle(r),
  square: (r) => `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  diamond: (r) => `m0 ${-1.3 * r}l${1.3 * r} ${1.3 * r} ${-1.3 * r} ${1.3 * r} ${-1.3 * r} ${-1.3 * r}z`,
  cross: (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
};

/**
 * One map. Leaflet draws its paths, on a canvas for each level so that a choice redraws only one.
 * Marks, arrows and labels keep their size, so they are laid over it anew after each move.
 */
class Pane {
  #groups = {};
  network = null;
  marks = [];
  arrows = [];
  labels = () => {};

  constructor(figure) {
    const container = figure.querySelector(".map");
    const still = {
      zoomAnimation: false,
      fadeAnimation: false,
      zoomControl: false,
      attributionControl: false,
    };
    this.figure = figure;
    this.map = L.map(container, {
      crs: L.CRS.Simple,
      minZoom: -12,
      maxZoom: 2,
      zoomSnap: 0,
      trackResize: false,
      ...still,
    });
    this.map.setView([0, 0], 0);
    ["ground", "beneath", "lines", "picked"].forEach((level, k) => {
      this.map.createPane(level).style.zIndex = 400 + k;
      this.#groups[level] = { renderer: L.canvas({ pane: level }), layers: L.layerGroup().addTo(this.map) };
    });
    if (isCity) L.control.scale({ imperial: false }).addTo(this.map);
    this.map.on("movestart zoomstart", () => figure.classList.add("moving"));
    this.map.on("moveend", () => this.drawOverlay());
    this.#shareThePage(container);
  }

  get isShown() {
    return this.figure.clientWidth > 0;
  }

  /** One finger and a bare wheel scroll the page. Two fingers, or Ctrl and the wheel, move the map. */
  #shareThePage(container) {
    const early = { capture: true, passive: true };
    const dragUnlessTouch = ({ pointerType }) =>
      this.map.dragging[pointerType === "touch" ? "disable" : "enable"]();
    container.parentElement.addEventListener("pointerdown", dragUnlessTouch, early);
    const keepFromMap = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
    container.parentElement.addEventListener("wheel", keepFromMap, early);
  }

  draw(level, strokes) {
    const { renderer, layers } = this.#groups[level];
    layers.clearLayers();
    for (const { paths, ...style } of strokes) {
      const options = {
        renderer,
        interactive: false,
        stroke: style.weight > 0,
        fillRule: "nonzero",
        ...style,
      };
      const shape = style.fill ? L.polygon : L.polyline;
      if (paths.length)
        layers.addLayer(
          shape(
            paths.map((path) => path.map(toLatLng)),
            options,
          ),
        );
    }
  }

  fadeLines(opacity) {
    this.map.getPane("lines").style.opacity = opacity;
  }

  /** Returns a function from metres to the pane's pixels. */
  projection() {
    const [origin, scale] = [this.map.latLngToContainerPoint([0, 0]), 2 ** this.map.getZoom()];
    return (x, y) => [origin.x + x * scale, origin.y - y * scale];
  }

  /** All stops are shown once there is room for them. */
  get visibleMarks() {
    const isClose = isCity && this.network && this.map.getZoom() > -2.6;
    const served = isClose ? [...new Set(this.network.patterns.flatMap((one) => one.stops))] : [];
    return [stopMarks(served, MUTED, { pixels: 5 }), ...this.marks];
  }

  drawOverlay() {
    this.figure.classList.remove("moving");
    if (!this.isShown) return;
    const [svg, toPixels, { x: width, y: height }] = [
      this.figure.querySelector(".marks"),
      this.projection(),
      this.map.getSize(),
    ];
    const path = (shape, colour, d) => {
      const made = document.createElementNS(svg.namespaceURI, "path");
      for (const [name, value] of Object.entries({ class: shape, color: colour, d }))
        made.setAttribute(name, value);
      return made;
    };
    const marks = this.visibleMarks
      .filter((one) => one.pixels && one.xy.length)
      .map(({ xy, shape, colour, pixels }) => {
        const drawn = xy.map((point, k) => {
          const [x, y] = toPixels(...point);
          const isInside = x > -9 && y > -9 && x < width + 9 && y < height + 9;
          return isInside
            ? `M${x.toFixed(1)} ${y.toFixed(1)}${SHAPES[shape]((pixels[k] ?? pixels) / 2)}`
            : "";
        });
        return path(shape, colour, drawn.join(""));
      });
    const arrows = this.arrows.map((points) =>
      path("arrow", INK, arrowsAlong(points.map((xy) => toPixels(...xy)))),
    );
    svg.replaceChildren(...arrows, ...marks);
    const labels = new Labels(width, height, toPixels);
    this.labels(labels);
    this.figure.querySelector(".labels").replaceChildren(...labels.elements);
  }

  /** Returns the label and the choice of the mark or the line that is under the pointer. */
  find({ lng, lat }) {
    let [found, least] = [null, PICK_PIXELS / 2 ** this.map.getZoom()];
    for (const { xy, labels, choices } of this.visibleMarks.filter((one) => one.labels)) {
      xy.forEach((point, k) => {
        const apart = 1.5 * metresApart(point, [lng, lat]);
        if (apart <= least) [found, least] = [{ label: labels[k], choice: choices?.[k] }, apart];
      });
    }
    if (found?.choice) return found;
    const [mark, pointer] = [found, L.point(lng, lat)];
    [found, least] = [null, PICK_PIXELS / 2 ** this.map.getZoom()];
    for (const line of this.network.lines.filter((one) => one.inPeak)) {
      for (const points of line.ways.flatMap((way) => way.paths).map((number) => linkPaths[number])) {
        for (let k = 1; k < points.length; k++) {
          const apart = L.LineUtil.pointToSegmentDistance(
            pointer,
            L.point(points[k - 1]),
            L.point(points[k]),
          );
          if (apart < least) [found, least] = [line, apart];
        }
      }
    }
    const line = found && { label: `Line ${found.name}`, choice: lineChoice(this.network, found.id) };
    return mark ? { ...line, label: mark.label } : line;
  }
}

/** Returns an SVG path of arrowheads beside a way, so that its two directions stay apart. */
function arrowsAlong(points) {
  let [since, d] = [50, ""];
  for (let k = 1; k < points.length; k++) {
    const [[x, y], length] = [points[k - 1], metresApart(points[k - 1], points[k])];
    const [east, south] = [(points[k][0] - x) / length, (points[k][1] - y) / length];
    for (since += length; since >= 90; since -= 90) {
      const at = (ahead, aside) => {
        const along = length - (since - 90) + ahead;
        return `${(x + along * east - aside * south).toFixed(1)} ${(y + along * south + aside * east).toFixed(1)}`;
      };
      d += `M${at(-5, 4)}L${at(0, 7.5)}L${at(-5, 11)}`;
    }
  }
  return d;
}
