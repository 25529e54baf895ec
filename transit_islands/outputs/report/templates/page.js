"use strict";

/** Calls `redraw` when a plot's box changes on screen. On paper the drawing is scaled instead. */
function fitted(plot, redraw) {
  new ResizeObserver(() => {
    if (plot.clientWidth && !matchMedia("print").matches) redraw();
  }).observe(plot);
}

async function draw(plot, traces, layout, config = {}) {
  const [width, height] = [plot.clientWidth, plot.clientHeight];
  await Plotly.react(plot, traces, { ...layout, width, height }, { displayModeBar: false, ...config });
  plot.style.setProperty("--shape", width / height);
  for (const svg of plot.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  }
}

for (const plot of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(plot.nextElementSibling.textContent);
  fitted(plot, () => draw(plot, figure.data, figure.layout));
}

// On a phone, these tables put each heading beside its cell, so that no column is hidden.
for (const table of document.querySelectorAll(".stacked")) {
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of table.querySelectorAll("tbody td:not([colspan])"))
    cell.dataset.heading = headings[cell.cellIndex];
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("section > details:not(.long)")) details.open = true;
});
