/** Makes an element. Strings become text and never markup, and empty children are left out. */
function element(tag, ...children) {
  const [name, className] = tag.split(".");
  const made = Object.assign(document.createElement(name), className && { className });
  made.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return made;
}

/** Isolates a name, which may run from right to left. */
const named = (text) => element("bdi", text);
const joined = (items, between = ", ") => items.flatMap((item, k) => (k ? [between, item] : [item]));
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const rounded = (number) => Number(number.toFixed(1));

function table([headings, ...rows]) {
  const row = ([first, ...cells]) =>
    element(
      "tr",
      element("th", first),
      cells.map((cell) => element("td", cell)),
    );
  const head = element(
    "tr",
    headings.map((heading) => element(heading ? "th" : "td", heading)),
  );
  return element("table", element("thead", head), element("tbody", rows.map(row)));
}

function swatch(shape, colour) {
  const key = Object.assign(element("i"), { className: `key ${shape}` });
  key.style.color = colour;
  return key;
}

/** Every choice is in the address after its "#", so that it has a link and survives a reload. */
const choice = {
  current: new URLSearchParams(),

  address(values) {
    const all = { network: this.current.get("network"), ...values };
    const given = Object.entries(all).filter(([, value]) => value !== null);
    return `#${new URLSearchParams(given.length ? given : { line: "" })}`;
  },

  link(values, ...children) {
    return Object.assign(element("a", children), { href: this.address(values) });
  },
};
