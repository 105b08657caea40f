"use strict";
// Draws the page's charts, and keeps them as wide as the screen or the paper.
const page = JSON.parse(document.getElementById("page-data").textContent);

page.draw = (element, traces, layout) =>
  Plotly.react(element, traces, { template: { layout: page.style }, width: element.clientWidth, ...layout }, {
    displaylogo: false,
    // Named one by one, so that no button can send the figures anywhere.
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  });

{
  const PAPER_WIDTH = 680;
  let printing = false;
  const fit = () => {
    for (const element of document.querySelectorAll(".js-plotly-plot")) {
      const width = printing ? PAPER_WIDTH : element.clientWidth;
      if (width && width !== element.layout.width) Plotly.relayout(element, { width });
    }
  };
  addEventListener("resize", fit);
  addEventListener("beforeprint", () => { printing = true; fit(); });
  addEventListener("afterprint", () => { printing = false; fit(); });

  document.querySelectorAll("[data-figure]").forEach((element, place) => {
    const { traces, layout } = page.figures[place];
    // On a touch screen a drag must scroll the page, until the reader picks the zoom button.
    page.draw(element, traces, matchMedia("(pointer: coarse)").matches ? { ...layout, dragmode: false } : layout);
  });
}
