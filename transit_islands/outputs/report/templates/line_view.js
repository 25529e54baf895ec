function keys(rows) {
  return element(
    "ul.keys",
    rows.map(([shape, colour, label]) => element("li", swatch(shape, colour), label)),
  );
}

const between = (way, first, last) => [
  stopLink(way.stops[first]),
  first < last && [" to ", stopLink(way.stops[last])],
];
const towards = ({ stops }) => ["From ", named(stopName(stops[0])), " to ", named(stopName(stops.at(-1)))];

/** Lists a way's stops, and the stretches on which it has no way back or does not stop. */
function wayCard(way) {
  const list = element(
    "ol.stops",
    way.stops.map((stop) => element("li", isCity ? stopLink(stop) : stopName(stop))),
  );
  if (!isCity) return list;
  const oneWay = runsOf(way.stops, (visit) => way.oneWay.includes(visit)).filter(([isOneWay]) => isOneWay);
  return element(
    "div.way",
    element("h4", towards(way)),
    element(
      "ul",
      oneWay.map(([, first, end]) =>
        element("li.one-way", swatch("dashes", INK), "This way only: ", between(way, first, end - 1)),
      ),
      Object.entries(way.stopless).map(([link, km]) =>
        element("li.stopless", swatch("dots", INK), `No stop for ${km} km: `, between(way, +link, +link + 1)),
      ),
    ),
    element("details", element("summary", counted(way.stops.length, "stop")), list),
  );
}

function lineCard(line) {
  return [
    line.facts
      ? element(
          "dl",
          line.facts.map(([label, fact]) => [element("dt", label), element("dd", fact)]),
        )
      : element("p", "It does not run in the peak."),
    line.week && element("div.week", element("h4", "Hours, and minutes between buses"), table(line.week)),
    line.ways.map(wayCard),
  ];
}

function lineDrawing(line) {
  const stops = line.ways.flatMap((way) => way.stops);
  const casing = { paths: line.ways.map((way) => pathOf(way)), color: "white", weight: 8 };
  return {
    strokes: [casing, ...strokesOf(line, { weight: 4, marksOneWay: true })],
    arrows: isCity ? casing.paths : [],
    marks: isCity ? [stopMarks(stops, line.colour, { pixels: 6 })] : [],
    lines: [line],
    stops: line.ways[0].stops,
  };
}

function lineView(id) {
  const [network, line] = [proposal(), lineOf(proposal(), id)];
  if (!line) return null;
  return {
    title: [named(network.title), ": line ", named(line.name)],
    card: lineCard(line),
    network,
    points: line.ways.flatMap((way) => pathOf(way)),
    drawing: (shown) => (shown === network ? lineDrawing(line) : {}),
  };
}

/** Returns the stretches that a rider of the whole way starts on another line than the last. */
function changesOn({ stretches }) {
  const ridden = stretches.filter((one) => one.lines.length);
  return ridden.filter((one, k) => k && one.lines[0][0] !== ridden[k - 1].lines[0][0]);
}

function stretchesCard(way) {
  const changes = changesOn(way);
  const taken = ([id, often]) => [lineLink(proposal(), id), ` ${often}`];
  const items = way.stretches.map((stretch) => {
    const { first, last, lines } = stretch;
    const what = lines.length
      ? [
          changes.includes(stretch) ? element("b", "change to ") : "take ",
          joined(lines.slice(0, 3).map(taken), ", or "),
        ]
      : element("b", "no direct bus");
    return element("li", between(way, first, last), ": ", what);
  });
  return element("ol.stretches", items);
}

/** Draws the old route in grey, and on it the line that a rider takes for each stretch. */
function stretchesDrawing(way, successors) {
  const lineOn = ({ lines }) => lines.length && lineOf(proposal(), lines[0][0]);
  const pathOn = ({ first, last }) => pathOf(way, first, last);
  const lines = [...new Set([...successors, ...way.stretches.map(lineOn).filter(Boolean)])];
  const changes = changesOn(way).map(({ first }) => way.stops[first]);
  const look = (line) =>
    line ? { color: line.colour, weight: 5 } : { color: INK, weight: 3, dashArray: "4 6", lineCap: "butt" };
  const middle = (stretch) => pathOn(stretch)[pathOn(stretch).length >> 1];
  const lost = way.stops.filter((stop) => proposal().lost[stop]);
  return {
    strokes: [
      { paths: [pathOf(way)], color: "#c5ccd3", weight: 13 },
      ...lines.flatMap((line) => strokesOf(line, { weight: 1.8 })),
      ...way.stretches.map((stretch) => ({ paths: [pathOn(stretch)], ...look(lineOn(stretch)) })),
    ],
    arrows: [pathOf(way)],
    marks: [
      stopMarks(lost, WARNING, { shape: "cross" }),
      stopMarks(changes, INK, { shape: "diamond", pixels: 11 }),
    ],
    labels: [
      ...changes.map((stop) => labelAt(stopXY(stop), "Change", INK)),
      ...way.stretches
        .filter(lineOn)
        .map((stretch) => labelAt(middle(stretch), lineOn(stretch).name, lineOn(stretch).colour)),
    ],
    stops: [way.stops[0], way.stops.at(-1), ...changes],
  };
}

function todaysLineView(id, wayNumber) {
  const line = today && lineOf(today, id);
  if (!line) return null;
  const { text, ways, successors } = proposal().outcomes[id];
  const [way, lines] = [ways[wayNumber] ?? ways[0], successors.map((one) => lineOf(proposal(), one))];
  const same = lines[0] ?? lineOf(proposal(), id);
  const heading = (one, k) =>
    one === way ? [towards(one), " (on the map)"] : choice.link({ today: id, way: k }, towards(one));
  const legend = [
    ["line", "#c5ccd3", "Today's route"],
    ["dashes", INK, "No direct bus"],
    ["diamond", INK, "Change here"],
    ["cross", WARNING, "A stop with no bus any more"],
  ];
  return {
    title: [named(today.title), ": line ", named(line.name)],
    card: [
      element(
        "p.outcome",
        element("b", text),
        same && !way && [". See ", lineLink(proposal(), same.id)],
        ".",
      ),
      ways.map((one, k) => element("div.replaced", element("h4", heading(one, k)), stretchesCard(one))),
      way && keys(legend),
      element("h4", "As it runs today"),
      lineCard(line),
    ],
    network: way ? proposal() : null,
    points: line.ways.flatMap((one) => pathOf(one)),
    drawing(shown) {
      if (shown === today) return lineDrawing(line);
      return way ? stretchesDrawing(way, lines) : same ? lineDrawing(same) : {};
    },
  };
}
