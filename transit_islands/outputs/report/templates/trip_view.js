const REACH_MINUTES = [30, 45];

/** A place's key is like "stop:1673", or "place:12" for the point of a zone. */
function placeOf(end, key) {
  const [, kind, id] = /^(stop|place):(.*)$/s.exec(key ?? "") ?? [];
  const data = kind === "stop" ? city().stops : city()[end];
  const number = kind === "stop" ? data.ids.indexOf(id) : Number(id);
  const xy = data.xy[number];
  return xy && { kind: kind === "stop" ? kind : end, number, xy, name: data.names[number] };
}

function nearestPlace(end, xy) {
  const points = [...city()[end].xy, ...city().stops.xy].map((point) => metresApart(point, xy));
  const nearest = points.reduce((best, metres, k) => (metres < points[best] ? k : best), 0);
  const stop = nearest - city()[end].xy.length;
  return stop < 0 ? `place:${nearest}` : `stop:${city().stops.ids[stop]}`;
}

const minutesOf = (seconds) => `${Math.max(1, Math.round(seconds / 60))} min`;
const clockOf = (seconds) => new Date(1000 * seconds).toISOString().slice(11, 16);
const placeMarks = (...places) => ({
  xy: places.map((one) => one.xy),
  shape: "diamond",
  colour: INK,
  pixels: 13,
});

async function reachView(from) {
  const { xy, shares } = city().to;
  const places = xy.map((_, number) => ({ kind: "to", number }));
  const routers = await Promise.all(compared().map(routerOf));
  const within = routers.map((router) => {
    const { means } = router.times(from, places);
    return REACH_MINUTES.map((minutes) => [...xy.keys()].filter((k) => means[k] <= 60 * minutes + 1e-6));
  });
  const percent = (reached) => `${(100 * reached.reduce((sum, k) => sum + shares[k], 0)).toFixed(1)}%`;
  const rows = REACH_MINUTES.map((minutes, k) => [
    `${minutes} minutes`,
    ...within.map((one) => percent(one[k])),
  ]);
  return {
    title: ["From ", named(from.name)],
    card: [
      element("p", "Now pick where you are going."),
      table([
        ["Destinations, weighted by modelled trips, within", ...compared().map((one) => one.title)],
        ...rows,
      ]),
      keys([
        ["square", ACCENT, "Within 30 minutes, by bus or on foot"],
        ["ring", WARNING, "Within 45 minutes"],
      ]),
    ],
    points: [from.xy, ...within.flatMap((one) => one[1]).map((k) => xy[k])],
    drawing(network) {
      const [near, far] = within[compared().indexOf(network)];
      const rings = {
        xy: far.filter((k) => !near.includes(k)).map((k) => xy[k]),
        shape: "ring",
        colour: WARNING,
        pixels: 5,
      };
      return {
        marks: [
          rings,
          { xy: near.map((k) => xy[k]), shape: "square", colour: ACCENT, pixels: 6 },
          placeMarks(from),
        ],
      };
    },
  };
}

/** Returns the mean seconds of a trip, and the journey whose time is nearest to that mean. */
async function journey(network, from, to) {
  const router = await routerOf(network);
  const {
    means: [mean],
    byMoment,
    onFoot,
  } = router.times(from, [to]);
  const [moment, seconds] = [...byMoment].reduce((a, b) =>
    Math.abs(a[1] - mean) < Math.abs(b[1] - mean) ? a : b,
  );
  return {
    network,
    mean,
    moment,
    seconds,
    rides: seconds < onFoot ? router.rides(from, to, moment, seconds) : [],
  };
}

function journeySteps({ network, moment, seconds, rides }) {
  if (seconds >= LONGEST_SECONDS) return element("p", "No bus gets there within two hours.");
  if (!rides.length) return element("p", `Walk all the way, in ${minutesOf(seconds)}.`);
  const walk = (time, ...where) => time > 0 && element("li", `Walk ${minutesOf(time)}`, where);
  const steps = rides.map(({ on, off, before }) => [
    walk(before.walk, " to ", stopLink(on.from)),
    element(
      "li.ride",
      on.departure - before.time >= 30 ? `Wait ${minutesOf(on.departure - before.time)} for ` : "Take ",
      lineLink(network, on.pattern.line),
      ` at ${clockOf(on.departure)}, and ride ${minutesOf(off.arrival - on.departure)} to `,
      stopLink(off.to),
    ),
  ]);
  const changes = rides.length > 1 ? counted(rides.length - 1, "change") : "no change";
  return [
    element("p", `Setting out at ${clockOf(moment)}, it takes ${minutesOf(seconds)} with ${changes}:`),
    element("ol", steps, walk(rides.at(-1).walk, " to your destination")),
  ];
}

function journeyDrawing({ network, rides }, from, to) {
  const paths = rides.map(({ on, off }) => pathOf(on.pattern, on.visit - 1, off.visit));
  const ends = [from.xy, ...rides.flatMap(({ on, off }) => [on.from, off.to].map(stopXY)), to.xy];
  const walks = ends.flatMap((xy, k) => (k % 2 ? [[ends[k - 1], xy]] : []));
  const lines = rides.map(({ on }) => lineOf(network, on.pattern.line));
  const stops = rides.flatMap(({ on, off }) => [on.from, off.to]);
  return {
    strokes: [
      { paths: walks, color: INK, weight: 3, dashArray: "1 6" },
      ...paths.map((path, k) => ({ paths: [path], color: lines[k].colour, weight: 5 })),
    ],
    arrows: paths,
    marks: [stopMarks(stops, INK), placeMarks(from, to)],
    labels: [
      labelAt(from.xy, "From", INK),
      labelAt(to.xy, "To", INK),
      ...paths.map((path, k) => labelAt(path[path.length >> 1], lines[k].name, lines[k].colour)),
    ],
    stops,
  };
}

async function tripView(fromKey, toKey) {
  const [from, to] = [placeOf("from", fromKey), placeOf("to", toKey)];
  if (!from) return null;
  if (!to) return reachView(from);
  const journeys = await Promise.all(compared().map((network) => journey(network, from, to)));
  const drawings = journeys.map((one) => journeyDrawing(one, from, to));
  const minutes = ({ mean }) =>
    mean > LONGEST_SECONDS - 1 ? "Two hours or more" : `${(mean / 60).toFixed(1)} minutes`;
  return {
    title: [named(from.name), " to ", named(to.name)],
    card: [
      table([["", "Door to door"], ...journeys.map((one) => [one.network.title, minutes(one)])]),
      element(
        "p.aside",
        `That is the mean for setting out at any minute from ${clockOf(atlas.moments[0])} to ${clockOf(atlas.moments.at(-1))}, with the waits.`,
      ),
      journeys.map((one) =>
        element("div.journey", element("h4", named(one.network.title)), journeySteps(one)),
      ),
    ],
    points: drawings.flatMap((one) => one.strokes.flatMap((stroke) => stroke.paths.flat())),
    drawing: (network) => drawings[compared().indexOf(network)],
  };
}
