const SAME_PLACE_METRES = 400;

/** Returns the stops of one name that stand together, and those across the street. */
function stopsWith(stop) {
  const { names, opposite } = city().stops;
  const same = [...names.keys()].filter(
    (k) => names[k] === names[stop] && metresApart(stopXY(k), stopXY(stop)) < SAME_PLACE_METRES,
  );
  return [...new Set([stop, ...same, opposite[stop]])];
}

/** Returns the buses an hour that leave a stop in the peak, for each line and last stop. */
function departuresAt(network, stop) {
  const found = new Map();
  for (const { line, stops, calls } of network.patterns) {
    const [key, buses] = [
      `${line}\n${stopName(stops.at(-1))}`,
      calls.reduce((sum, one, k) => sum + one * (stops[k] === stop), 0),
    ];
    if (buses) found.set(key, { line, last: stops.at(-1), buses: buses + (found.get(key)?.buses ?? 0) });
  }
  return [...found.values()].sort((a, b) => b.buses - a.buses);
}

function serviceAt(network, stop) {
  const [departures, lost] = [departuresAt(network, stop), network.lost?.[stop]];
  const total = rounded(departures.reduce((sum, one) => sum + one.buses, 0));
  const calling = network.lines.filter((line) => line.ways.some((way) => way.stops.includes(stop)));
  const others = (text, isMeant) => {
    const lines = calling.filter((line) => isMeant(line) && !departures.some((one) => one.line === line.id));
    return lines.length > 0 && element("li", text, joined(lines.map((line) => lineLink(network, line.id))));
  };
  const sets = (line) => line.inPeak && line.ways.some((way) => way.stops.at(-1) === stop);
  const next = lost && [
    `The next stop ${lost.isSameWay ? "that goes the same way" : "with a bus"} is `,
    stopLink(lost.stop),
    `, a walk of ${lost.walk}, with ${lost.lines.length > 1 ? "lines" : "line"} `,
    joined(lost.lines.map(named)),
    ".",
  ];
  return element(
    "div.service",
    element(
      "p",
      element("b", named(network.title), ": "),
      total ? `${total} ${total === 1 ? "bus" : "buses"} an hour. ` : "no bus leaves in the peak. ",
      next,
    ),
    element(
      "ul",
      departures.map(({ line, last, buses }) =>
        element("li", lineLink(network, line), " to ", named(stopName(last)), `: ${rounded(buses)}`),
      ),
      others("Ending here: ", sets),
      others("At other hours: ", (line) => !sets(line)),
    ),
  );
}

function nearestStop(network, xy) {
  const away = (stop) => metresApart(stopXY(stop), xy);
  return network.patterns.flatMap((one) => one.stops).reduce((a, b) => (away(b) < away(a) ? b : a));
}

function closure(stop) {
  const nearest = nearestStop(proposal(), stopXY(stop));
  const metres = `, ${Math.round(metresApart(stopXY(nearest), stopXY(stop)))} m away in a straight line.`;
  return element("p", "The what-if closes this stop. The nearest with a bus is ", stopLink(nearest), metres);
}

function stopView(id) {
  const stop = city().stops.ids.indexOf(id);
  if (stop < 0) return null;
  const stops = stopsWith(stop);
  const nextStops = stops.flatMap((one) => proposal().lost?.[one]?.stop ?? []);
  const side = (one) => {
    const key = `stop:${city().stops.ids[one]}`;
    return element(
      "div.side",
      element(
        "h4",
        stopName(one) !== stopName(stop) && [named(stopName(one)), ", "],
        "Stop ",
        named(city().stops.ids[one]),
      ),
      city().stops.closed.includes(one) ? closure(one) : compared().map((network) => serviceAt(network, one)),
      element("p.screen-only", choice.link({ from: key }, "A trip from here")),
    );
  };
  return {
    title: named(stopName(stop)),
    card: [
      element(
        "p.aside",
        `These are the buses an hour that leave from ${atlas.peak}. A line that starts or ends within those hours has fewer than its headway suggests. Each side of a street is a stop of its own.`,
      ),
      stops.map(side),
    ],
    points: [...stops, ...nextStops].map(stopXY),
    drawing(network) {
      const lines = [
        ...new Set(
          stops.flatMap((one) => departuresAt(network, one)).map((one) => lineOf(network, one.line)),
        ),
      ];
      const lost = stops.filter((one) => network.lost?.[one]);
      const walks = lost.map((one) => [one, network.lost[one].stop].map(stopXY));
      return {
        strokes: [
          ...lines.flatMap((line) => strokesOf(line)),
          { paths: walks, color: INK, weight: 3, dashArray: "1 6" },
        ],
        marks: [
          stopMarks(
            stops.filter((one) => !lost.includes(one)),
            INK,
            { pixels: 12 },
          ),
          stopMarks(lost, WARNING, { shape: "cross", pixels: 11 }),
          stopMarks(lost.length ? nextStops : [], ACCENT, { pixels: 12 }),
        ],
        labels: [labelAt(stopXY(stop), stopName(stop), INK)],
        stops: lost.length ? nextStops : [],
      };
    },
  };
}

function streetView(name) {
  const street = atlas.streets.find((one) => one.name === name);
  if (!street) return null;
  const buses = (network, stop) =>
    rounded(departuresAt(network, stop).reduce((sum, one) => sum + one.buses, 0));
  const rows = street.stops.map((stop) => [
    [stopLink(stop), " ", element("span.aside", named(city().stops.ids[stop]))],
    ...compared().map((network) => buses(network, stop)),
  ]);
  const titles = compared().map((network) => named(network.title));
  return {
    title: named(name),
    card: [
      element(
        "p.aside",
        street.hasStops
          ? "Its stops, with their buses an hour in the peak."
          : "It has no stop. These are the nearest, with their buses an hour in the peak.",
      ),
      table([["Stop", ...titles], ...rows]),
    ],
    points: [...street.box, ...street.stops.map(stopXY)],
    drawing: () => ({
      keepsLines: true,
      marks: [stopMarks(street.stops, INK, { pixels: 10 })],
      labels: [labelAt(street.xy, name, INK)],
      stops: street.stops,
    }),
  };
}
