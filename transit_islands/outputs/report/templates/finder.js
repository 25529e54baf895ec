const MOST_FOUND = 8;

/** Leaves out the case, the accents and the punctuation that people type in different ways. */
function plain(text) {
  return text
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

/** Returns one entry for the stops of one name that stand together. It is found by any of their ids. */
function stopEntries() {
  const { ids, names } = city().stops;
  const byName = new Map();
  names.forEach((name, stop) => {
    const entries = byName.get(name) ?? byName.set(name, []).get(name);
    const near = entries.find((one) => metresApart(stopXY(one.stop), stopXY(stop)) < SAME_PLACE_METRES);
    if (near) near.ids.push(ids[stop]);
    else entries.push({ name, stop, ids: [ids[stop]] });
  });
  return [...byName.values()]
    .flat()
    .map((one) => ({ ...one, about: ["stop ", named(one.ids.slice(0, 3).join(", "))] }));
}

function mapEntries() {
  const lines = compared().flatMap((network) =>
    network.lines.map((line) => ({
      name: line.name,
      also: "line",
      about: [named(network.title), ": line from ", endsOf(line)],
      choice: () => lineChoice(network, line.id),
    })),
  );
  const stops = stopEntries().map((one) => ({ ...one, choice: () => ({ stop: one.ids[0] }) }));
  return [
    ...lines,
    ...stops,
    ...atlas.districts.map(({ text, x, y }) => ({
      name: text,
      about: "district: the stop nearest to its middle",
      choice: () => ({ stop: city().stops.ids[nearestStop(proposal(), [x, y])] }),
    })),
    ...atlas.streets.map(({ name, hasStops }) => ({
      name,
      about: "street",
      isMinor: !hasStops,
      choice: () => ({ street: name }),
    })),
  ];
}

/** `end` is "from" or "to". A street or a district stands for the place that is nearest to it. */
function placeEntries(end) {
  const choosing = (key) => () => ({
    from: choice.current.get("from") ?? "",
    to: choice.current.get("to"),
    [end]: key(),
  });
  const near = (name, about, xy) => ({ name, about, choice: choosing(() => nearestPlace(end, xy)) });
  return [
    ...stopEntries().map((one) => ({ ...one, choice: choosing(() => `stop:${one.ids[0]}`) })),
    ...atlas.districts.map(({ text, x, y }) => near(text, "district", [x, y])),
    ...atlas.streets.map(({ name, xy }) => near(name, "street", xy)),
    ...city()[end].names.map((name, k) => ({
      name,
      about: "place",
      isMinor: true,
      choice: choosing(() => `place:${k}`),
    })),
  ];
}

/** A search box, whose results are links. Enter takes the first, and the arrow keys go through them. */
function finder(form, entriesOf) {
  const [input, list] = [form.querySelector("input"), form.querySelector("ul")];
  let [entries, indexed] = [[], null];

  function found() {
    if (indexed !== proposal()) entries = entriesOf().map((one) => ({ ...one, text: plain(one.name) }));
    indexed = proposal();
    const [typed, query] = [input.value.trim(), plain(input.value)];
    const words = query.split(" ");
    const rank = ({ name, text, ids, also = "", isMinor }) => {
      if (name === typed || (query && (text === query || `${also} ${text}` === query))) return 0;
      if (ids?.includes(typed)) return 1;
      if (!query || !words.every((word) => text.includes(word))) return Infinity;
      return isMinor ? 5 : text.startsWith(query) ? 2 : ` ${text}`.includes(` ${query}`) ? 3 : 4;
    };
    const ranked = entries.map((one) => [rank(one), one]).filter(([order]) => order < Infinity);
    return ranked.sort((a, b) => a[0] - b[0]).map(([, one]) => one);
  }

  input.addEventListener("input", () => {
    const all = found();
    const item = (one) =>
      element("li", choice.link(one.choice(), named(one.name), " ", element("span.aside", one.about)));
    const rest =
      all.length > MOST_FOUND
        ? `${all.length - MOST_FOUND} more. Type more of the name.`
        : !all.length && "Nothing has that name.";
    list.replaceChildren(
      ...all.slice(0, MOST_FOUND).map(item),
      ...(rest && input.value ? [element("li.aside", rest)] : []),
    );
  });
  list.addEventListener("click", () => setTimeout(() => list.replaceChildren()));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    list.querySelector("a")?.click();
  });
  form.addEventListener("keydown", (event) => {
    const [order, step] = [[input, ...list.querySelectorAll("a")], { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (event.key === "Escape") [list.replaceChildren(), input.focus()];
    if (!step) return;
    event.preventDefault();
    order[order.indexOf(document.activeElement) + step]?.focus();
  });
}
