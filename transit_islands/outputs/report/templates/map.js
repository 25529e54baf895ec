const byId = (id) => document.getElementById(id);
const panes = [...document.querySelectorAll(".pane")].map((figure) => new Pane(figure));
const layerBoxes = [...document.querySelectorAll(".layer input")];
const shownPanes = () => panes.filter((pane) => pane.isShown);
const isTrip = () => isCity && choice.current.has("from");
const decoded = (strokes) => strokes.map((one) => ({ ...one, paths: one.paths.map(fromSteps) }));

/** What is picked: its card, the points to bring into view, and its drawing on each network. */
let view = null;
/** The points that the panes keep in view as their size changes, until the user moves the map. */
let fittedTo = atlas.box;
let isMovedByPage = false;

function viewOf(chosen) {
  if (isTrip()) return tripView(chosen.get("from"), chosen.get("to"));
  if (isCity && chosen.has("stop")) return stopView(chosen.get("stop"));
  if (isCity && chosen.has("street")) return streetView(chosen.get("street"));
  return chosen.has("today")
    ? todaysLineView(chosen.get("today"), chosen.get("way"))
    : (lineView(chosen.get("line")) ?? (isCity ? todaysLineView(chosen.get("line")) : null));
}

function drawPane(pane, network) {
  const lines = network.lines.filter((line) => line.inPeak);
  if (pane.network !== network)
    pane.draw(
      "lines",
      lines.toSorted((a, b) => b.width - a.width).flatMap((line) => strokesOf(line)),
    );
  // The layers are of the first network, and would mislead on another.
  const isFirst = atlas.networks.indexOf(proposal()) === (today ? 1 : 0);
  const layers = atlas.layers.filter((_, k) => isFirst && layerBoxes[k].checked);
  const drawing = view?.drawing(network) ?? { keepsLines: true, lines };
  const nodes = isCity
    ? []
    : [stopMarks([...city().stops.names.keys()], INK, { pixels: city().stops.names.length > 40 ? 7 : 21 })];
  byId("layers").disabled = !isFirst;
  pane.figure.querySelector("figcaption").replaceChildren(named(network.title));
  pane.draw("beneath", decoded(layers.flatMap((layer) => layer.strokes)));
  pane.draw("picked", drawing.strokes ?? []);
  pane.fadeLines(!drawing.keepsLines ? 0.16 : layers.some((layer) => layer.beneath) ? 0.35 : 1);
  Object.assign(pane, {
    network,
    arrows: drawing.arrows ?? [],
    marks: [...nodes, ...layers.flatMap((layer) => layer.marks), ...(drawing.marks ?? [])],
  });
  pane.labels = (labels) => {
    if (nodes[0]?.pixels > 7)
      nodes[0].labels.forEach((_, node) => labels.add("node", stopLabel(node), { gap: -9 }));
    if (isCity && byId("names").checked) labels.addAll(drawing);
  };
  pane.drawOverlay();
}

function drawPanes() {
  panes.forEach((pane, k) => drawPane(pane, compared()[k]));
}

function moveAll(move, some = shownPanes()) {
  isMovedByPage = true;
  for (const { map } of some) move(map.invalidateSize({ animate: false }));
  isMovedByPage = false;
}

function fit(points) {
  fittedTo = points;
  const padding = points === atlas.box ? [0, 0] : [36, 44];
  moveAll((map) =>
    map.fitBounds(L.latLngBounds(points.map(toLatLng)), { padding, maxZoom: -0.7, animate: false }),
  );
}

/** `which` is a pane's number or "both". */
function show(which) {
  const [before] = shownPanes();
  panes.forEach((pane, k) => (pane.figure.hidden = which !== "both" && which !== `${k}`));
  for (const button of document.querySelectorAll("[data-show]"))
    button.setAttribute("aria-pressed", button.dataset.show === which);
  resize(before);
}

function resize(leader = shownPanes()[0]) {
  if (!leader) return; // The page is hidden, as in a notebook's folded cell.
  const [centre, zoom] = [leader.map.getCenter(), leader.map.getZoom()];
  if (fittedTo) fit(fittedTo);
  else moveAll((map) => map.setView(centre, zoom, { animate: false }));
}

function drawControls() {
  const option = (network, line) =>
    new Option(
      `${line.name}: ${element("span", endsOf(line)).textContent}`,
      choice.address(lineChoice(network, line.id)),
    );
  const groups = compared().map((network) =>
    Object.assign(
      element(
        "optgroup",
        network.lines.map((line) => option(network, line)),
      ),
      { label: network.title },
    ),
  );
  byId("picker").replaceChildren(new Option("All lines", choice.address({ line: "" })), ...groups);
  const key = ["line", "today"].find((one) => choice.current.has(one));
  byId("picker").value = choice.address(key && view ? { [key]: choice.current.get(key) } : { line: "" });
  byId("network").value = atlas.networks.indexOf(proposal());
  [byId("lines-mode").hidden, byId("trip-mode").hidden] = [isTrip(), !isTrip()];
  for (const button of document.querySelectorAll("[data-mode]"))
    button.setAttribute("aria-pressed", (button.dataset.mode === "from") === isTrip());
  for (const end of isCity ? ["from", "to"] : [])
    byId(end).value = placeOf(end, choice.current.get(end))?.name ?? "";
}

/** Shows what the address says. With `follows`, the page and the focus go to it. */
async function showChoice(follows) {
  if (location.hash && !location.hash.includes("=") && panes[0].network) return;
  const chosen = (choice.current = new URLSearchParams(location.hash.slice(1)));
  const found = await viewOf(chosen);
  if (chosen !== choice.current) return;
  view = found;
  const [card, asked] = [
    byId("picked"),
    ["stop", "street", "line", "today"].map((key) => chosen.get(key)).find(Boolean),
  ];
  const content = view
    ? [Object.assign(element("h3", view.title), { tabIndex: -1 }), view.card]
    : asked && element("p", "This network has nothing called ", named(asked), ". Search for it by name.");
  card.hidden = !content;
  card.replaceChildren(...element("div", content).childNodes);
  if (view?.network && panes.at(-1).figure.hidden) show(`${panes.length - 1}`);
  drawControls();
  drawPanes();
  if (view) fit(view.points);
  if (!follows || !(view || chosen.has("network"))) return;
  const wantsEnd = isTrip() && !chosen.get("to") && document.activeElement.closest(".finder");
  (wantsEnd ? byId("to") : (card.querySelector("h3") ?? byId("network"))).focus({ preventScroll: true });
  card.parentElement.scrollTop = 0;
  document.querySelector(wantsEnd ? ".atlas" : ".toolbar").scrollIntoView({ block: "start" });
}

/** Takes a choice that was made at the map, so the page and the focus stay where they are. */
function choose(address) {
  history.pushState(null, "", address);
  showChoice(false);
}

function onMapClick(pane, latlng) {
  if (!isTrip()) return choose(choice.address(pane.find(latlng)?.choice ?? { line: "" }));
  const [from, xy] = [choice.current.get("to") ? "" : choice.current.get("from"), [latlng.lng, latlng.lat]];
  choose(choice.address(from ? { from, to: nearestPlace("to", xy) } : { from: nearestPlace("from", xy) }));
}

function onClick(selector, act) {
  for (const button of document.querySelectorAll(selector))
    button.addEventListener("click", () => act(button.dataset));
}

for (const pane of panes) {
  const [{ map }, tooltip] = [pane, L.tooltip({ direction: "top", offset: [0, -8] })];
  pane.draw("ground", decoded(atlas.ground));
  map.on("click", ({ latlng }) => onMapClick(pane, latlng));
  map.on("mouseout movestart", () => tooltip.remove());
  map.on("mousemove", ({ latlng, originalEvent }) => {
    const found = !originalEvent.buttons && pane.find(latlng);
    if (found) tooltip.setContent(named(found.label)).setLatLng(latlng).addTo(map);
    else tooltip.remove();
    pane.figure.classList.toggle("pointing", Boolean(found?.choice));
  });
  map.on("moveend", () => {
    if (isMovedByPage) return;
    fittedTo = null;
    moveAll(
      (other) => other.setView(map.getCenter(), map.getZoom(), { animate: false }),
      shownPanes().filter((one) => one !== pane),
    );
  });
}
onClick("[data-show]", (data) => show(data.show));
onClick("[data-mode]", (data) => choose(choice.address({ [data.mode]: "" })));
onClick("[data-zoom]", (data) => shownPanes()[0].map.zoomIn(Number(data.zoom)));
onClick("#whole", () => fit(atlas.box));
byId("picker").addEventListener("change", ({ target }) => choose(target.value));
byId("network").addEventListener("change", ({ target }) =>
  choose(choice.address({ ...Object.fromEntries(choice.current), network: target.value })),
);
for (const box of [byId("names"), ...layerBoxes]) box.addEventListener("change", drawPanes);
if (isCity) {
  finder(byId("find").form, mapEntries);
  for (const end of ["from", "to"]) finder(byId(end).form, () => placeEntries(end));
}
addEventListener("hashchange", () => showChoice(true));
// A link to what is already picked changes no address, and must still lead to the map.
addEventListener(
  "click",
  ({ target }) => target.closest?.("a[href^='#']")?.hash === location.hash && showChoice(true),
);
for (const [moment, isOnPaper] of [
  ["beforeprint", true],
  ["afterprint", false],
]) {
  addEventListener(moment, () => {
    document.body.classList.toggle("paper", isOnPaper);
    resize();
  });
}
show(panes.length > 1 && innerWidth > 1000 ? "both" : `${panes.length - 1}`);
new ResizeObserver(() => resize()).observe(document.querySelector(".panes"));
showChoice(location.hash.includes("="));
