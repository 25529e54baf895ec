const atlas = JSON.parse(document.getElementById("map-data").textContent);
const isCity = Boolean(atlas.moments);
const today = atlas.hasToday ? atlas.networks[0] : null;
const [INK, MUTED, ACCENT, WARNING] = ["ink", "muted", "accent", "warning"].map((name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim(),
);

/** The network that is set against today's, and the stops and the walks that it has. */
const proposal = () => {
  const number = Number(choice.current.get("network"));
  return (number && atlas.networks[number]) || atlas.networks[today ? 1 : 0];
};
const compared = () => (today ? [today, proposal()] : [proposal()]);
const city = () => atlas.cities[proposal().city];
const stopXY = (stop) => city().stops.xy[stop];
const stopName = (stop) => city().stops.names[stop];
const lineOf = (network, id) => network.lines.find((line) => line.id === id);
const metresApart = ([x, y], [east, north]) => Math.hypot(x - east, y - north);

function fromSteps(steps) {
  const points = [];
  for (let [k, x, y] = [0, 0, 0]; k < steps.length; k += 2)
    points.push([(x += steps[k]), (y += steps[k + 1])]);
  return points;
}

const linkPaths = atlas.paths.map(fromSteps);

/** Returns the points of a way between two of its stop visits. */
function pathOf(way, first = 0, last = way.paths.length) {
  return way.paths.slice(first, last).flatMap((number) => linkPaths[number]);
}

/** Splits a list into runs on which a function has one value, as [value, first, end]. */
function runsOf(list, valueAt) {
  const runs = [];
  list.forEach((_, k) => {
    if (runs.at(-1)?.[0] === valueAt(k)) runs.at(-1)[2] = k + 1;
    else runs.push([valueAt(k), k, k + 1]);
  });
  return runs;
}

/** A long run with no stop is dotted. With `marksOneWay`, a stretch with no way back is dashed. */
function strokesOf(line, { weight = line.width, marksOneWay = false, ...style } = {}) {
  const looks = {
    served: { weight },
    stopless: { weight: Math.min(weight, 2.5), dashArray: "1 6" },
    oneWay: { weight, dashArray: "9 9", lineCap: "butt" },
  };
  return line.ways.flatMap((way) => {
    const isOneWay = (link) => marksOneWay && [link, link + 1].some((visit) => way.oneWay.includes(visit));
    const lookAt = (link) => (way.stopless[link] ? "stopless" : isOneWay(link) ? "oneWay" : "served");
    return runsOf(way.paths, lookAt).map(([look, first, end]) => ({
      paths: [pathOf(way, first, end)],
      color: line.colour,
      ...looks[look],
      ...style,
    }));
  });
}

function stopMarks(stops, colour, { shape = "ring", pixels = 7 } = {}) {
  const choices = isCity ? stops.map((stop) => ({ stop: city().stops.ids[stop] })) : null;
  return { xy: stops.map(stopXY), shape, colour, pixels, labels: stops.map(stopName), choices };
}

const lineChoice = (network, id) => ({ [network === today ? "today" : "line"]: id });
const stopLink = (stop) => choice.link({ stop: city().stops.ids[stop] }, named(stopName(stop)));

function lineLink(network, id) {
  const line = lineOf(network, id);
  return choice.link(lineChoice(network, id), swatch("line", line.colour), named(line.name));
}

function endsOf({ ways: [{ stops }] }) {
  return [named(stopName(stops[0])), " to ", named(stopName(stops.at(-1)))];
}
