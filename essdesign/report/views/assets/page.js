"use strict";
// Draws the page's charts, and keeps them as wide as the screen or the paper.
const page = JSON.parse(document.getElementById("page-data").textContent);

// A map, which gives its height over its width as meta.aspect, is no taller than its drawing and legend need.
page.size = ({ meta }, width, tallest) =>
  meta?.aspect ? { width, height: Math.min(meta.tallest, tallest, width * meta.aspect + 110) } : { width };

page.draw = (element, traces, layout) => {
  // On a touch screen a drag must scroll the page, until the reader picks the zoom button.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  const size = page.size(layout, element.clientWidth, Infinity);
  if (layout.meta?.aspect && size.width < 500) {
    for (const { marker, textfont } of traces) {
      if (Array.isArray(marker?.size)) marker.sizeref = 1.7;
      if (textfont?.size) textfont.size -= 2;
    }
  }
  // Long curves share one list of times, to keep the page small.
  if (layout.meta?.x) for (const trace of traces) trace.x = layout.meta.x;
  element.style.minHeight = "";
  Plotly.react(element, traces, { template: { layout: page.style }, dragmode, ...layout, ...size }, {
    displaylogo: false,
    ...(layout.xaxis?.fixedrange ? { displayModeBar: false } : {}),
    // Named one by one, so that no button can send the figures anywhere.
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  });
};

{
  const PAPER_WIDTH = 680;
  const TALLEST_ON_PAPER = 540;
  let printing = false;
  const fit = () => {
    for (const element of document.querySelectorAll(".js-plotly-plot")) {
      const width = printing ? PAPER_WIDTH : element.clientWidth;
      if (width && width !== element.layout.width) {
        Plotly.relayout(element, page.size(element.layout, width, printing ? TALLEST_ON_PAPER : Infinity));
      }
    }
  };

  // A chart in a closed fold has no width, so it is drawn when the fold is first opened.
  const folds = [...document.querySelectorAll("details")];
  const waiting = new Map();
  const drawOpen = () => {
    for (const [element, draw] of waiting) if (!element.closest("details:not([open])") && waiting.delete(element)) draw();
  };
  page.onceOpen = (element, draw) => { waiting.set(element, draw); drawOpen(); };

  const unfold = Object.assign(document.createElement("button"), { className: "unfold", textContent: "Open all" });
  const closed = () => folds.filter((fold) => !fold.open);
  const show = (some, open) => {
    for (const fold of some) fold.open = open;
    unfold.textContent = closed().length ? "Open all" : "Close all";
    drawOpen();
    fit();
  };
  unfold.onclick = () => show(folds, closed().length > 0);
  folds[0]?.before(unfold);
  for (const fold of folds) fold.ontoggle = () => show([]);

  let closedOnScreen = [];
  addEventListener("resize", fit);
  addEventListener("beforeprint", () => { printing = true; show((closedOnScreen = closed()), true); });
  addEventListener("afterprint", () => { printing = false; show(closedOnScreen, false); });

  document.querySelectorAll("[data-figure]").forEach((element, place) => {
    const { traces, layout } = page.figures[place];
    page.onceOpen(element, () => page.draw(element, traces, layout));
  });
}
