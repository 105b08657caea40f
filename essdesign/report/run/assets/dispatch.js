"use strict";
// The dispatch chart and the heat map of the site, future and period that the reader picks.
{
  const data = page.data;
  const [site, future, period, whole] = ["site", "future", "period", "whole"].map((id) => document.getElementById(id));
  const chart = document.getElementById("dispatch");
  const heat = document.getElementById("heat");
  const DAY = 86400e3;
  const stepMs = data.step_seconds * 1000;

  // Times are the case's wall clock, held as if it were UTC, so that the reader's own time zone changes nothing.
  const clock = new Float64Array(data.periods.at(-1)[1]);
  data.clock.forEach(([first, seconds], place) => {
    const stop = data.clock[place + 1]?.[0] ?? clock.length;
    for (let step = first; step < stop; step++) clock[step] = seconds * 1000 + (step - first) * stepMs;
  });
  const stamp = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

  // Prices are whole floats, so that a spike costs the others no digits. The rest are levels of two bytes.
  const unpack = ({ array, low, unit }) => {
    const text = atob(data.arrays[array]);
    const bytes = new DataView(new ArrayBuffer(text.length));
    for (let place = 0; place < text.length; place++) bytes.setUint8(place, text.charCodeAt(place));
    if (unit === undefined) return Array.from(clock, (_, step) => bytes.getFloat32(4 * step, true));
    const decimals = 10 ** Math.max(0, -Math.ceil(Math.log10(unit)));
    return Array.from(clock, (_, step) => Math.round((low + unit * bytes.getUint16(2 * step, true)) * decimals) / decimals);
  };

  const periodsOf = (place) => data.periods.filter((each) => each[2] === place);
  const fill = (select, names) => {
    names.forEach((name, place) => select.add(new Option(name, place)));
    select.parentElement.hidden = names.length < 2;
  };
  fill(site, data.views.map((view) => view.name));
  fill(future, data.futures);
  fill(period, periodsOf(0).map(([start]) => `from ${stamp(clock[start]).slice(0, 16)}`));
  if (data.focus !== null) period.value = periodsOf(0).findIndex(([, stop]) => data.focus < stop);

  const curveTrace = (curve, x, place) => {
    const [start, stop] = data.periods[place];
    const values = unpack(curve).slice(start, stop).map((value) => (value * curve.keep < 0 ? 0 : value));
    const isLevel = curve.style === "level"; // a store's figure is that of the end of a step; the others hold through it
    return {
      name: curve.name, legendgroup: curve.name, x, mode: "lines",
      y: isLevel ? [curve.starts[place], ...values] : [...values, values.at(-1)],
      line: { color: curve.colour, width: 1.2, shape: isLevel ? "linear" : "hv", dash: curve.style === "dots" ? "2px,2px" : "solid" },
      ...(isLevel || curve.style === "area" ? { fill: "tozeroy", fillcolor: `${curve.colour}55` } : {}),
    };
  };

  // A spike runs off the axis. A mark at the edge gives the furthest figure of each.
  const spikeTrace = ({ x, y, yaxis }, [low, high], margin) => {
    const isOff = (value) => value < low - margin || value > high + margin;
    const peaks = [];
    y.slice(0, -1).forEach((value, step) => {
      if (!isOff(value)) return;
      if (!step || !isOff(y[step - 1])) peaks.push(step);
      else if (Math.abs(value) > Math.abs(y[peaks.at(-1)])) peaks[peaks.length - 1] = step;
    });
    return {
      name: "Off the scale", legendgroup: "Off the scale", yaxis, mode: "markers+text", hoverinfo: "skip",
      x: peaks.map((step) => x[step]),
      y: peaks.map((step) => (y[step] > high ? high + margin : low - margin)),
      text: peaks.map((step) => y[step].toLocaleString("en", { maximumSignificantDigits: 4 })),
      textposition: "middle right", textfont: { size: 10 },
      marker: { color: "#b3261e", size: 8, symbol: peaks.map((step) => (y[step] > high ? "triangle-up" : "triangle-down")) },
    };
  };

  const drawDispatch = ({ panels }, place, range) => {
    const [start, stop] = data.periods[place];
    const edges = [...clock.subarray(start, stop), clock[stop - 1] + stepMs];
    const x = edges.map(stamp);
    const traces = [];
    const axes = {};
    panels.forEach(({ unit, curves, usual }, row) => {
      const fromBelow = panels.length - 1 - row;
      const suffix = fromBelow ? fromBelow + 1 : "";
      const drawn = curves.map((curve) => ({ ...curveTrace(curve, x, place), yaxis: `y${suffix}` }));
      const domain = [fromBelow / panels.length, (fromBelow + 0.86) / panels.length];
      axes[`yaxis${suffix}`] = { title: { text: unit }, domain, fixedrange: true, tickformat: ",~r", hoverformat: ",.4~r" };
      traces.push(...drawn);
      if (usual) {
        const margin = 0.12 * (usual[1] - usual[0] || Math.abs(usual[1]));
        axes[`yaxis${suffix}`].range = [usual[0] - 2 * margin, usual[1] + 2 * margin];
        traces.push(...drawn.map((trace) => spikeTrace(trace, usual, margin)).filter((marks) => marks.x.length));
      }
    });
    traces.forEach((trace, at) => (trace.showlegend = traces.findIndex(({ name }) => name === trace.name) === at));
    const span = Math.max((chart.clientWidth < 500 ? 3 : 7) * DAY, 12 * stepMs);
    const wanted = data.focus >= start && data.focus < stop ? (Math.floor((clock[data.focus ?? start] - span / 2) / DAY) + 1) * DAY : 0;
    const from = Math.max(edges[0], Math.min(wanted, edges.at(-1) - span));
    page.draw(chart, traces, {
      height: 110 + 125 * panels.length, hovermode: "x unified", hoversubplots: "axis", showlegend: true, margin: { t: 16 },
      legend: { y: 0, yref: "container", yanchor: "bottom", traceorder: "normal" },
      xaxis: { type: "date", range: range ?? [stamp(from), stamp(Math.min(edges.at(-1), from + span))] },
      ...axes,
    });
    whole.hidden = edges.at(-1) - edges[0] <= span;
    whole.onclick = () => Plotly.relayout(chart, { "xaxis.range": [x[0], x.at(-1)] });
  };

  // A column for each day that is modelled, and a row for each hour, or for each step where steps are longer.
  const drawHeat = (net, unit, periods) => {
    const rows = Math.max(1, Math.min(24, Math.floor(DAY / stepMs)));
    const days = new Map();
    for (const [start, stop] of periods) {
      for (let step = start; step < stop; step++) {
        const day = Math.floor(clock[step] / DAY);
        if (!days.has(day)) days.set(day, Array.from({ length: rows }, () => [0, 0]));
        const cell = days.get(day)[Math.floor(((clock[step] - day * DAY) / DAY) * rows + 1e-9)];
        cell[0] += net[step];
        cell[1] += 1;
      }
    }
    const columns = [...days.values()];
    const z = Array.from({ length: rows }, (_, row) => columns.map((day) => (day[row][1] ? day[row][0] / day[row][1] : null)));
    const largest = z.flat().reduce((most, mw) => Math.max(most, Math.abs(mw)), 0) || 1;
    const x = [...days.keys()].map((day) => stamp(day * DAY).slice(0, 10));
    const starts = periods.map(([start]) => stamp(clock[start]).slice(0, 10));
    const unbroken = periods.length === 1 && x.length > 14;
    const ticks = periods.length > 1 && periods.length <= 12 ? { tickvals: starts } : { nticks: 7 };
    page.draw(heat, [{
      type: "heatmap", x, z, y0: 12 / rows, dy: 24 / rows, zmin: -largest, zmax: largest, hoverongaps: false,
      text: z.map((cells, row) => cells.map(() => stamp((row * DAY) / rows).slice(11, 16))),
      colorscale: [[0, "#c96a00"], [0.5, "#f7f7f5"], [1, "#075e5a"]],
      colorbar: { title: { text: unit }, thickness: 12, outlinewidth: 0, tickformat: ",~r" },
      hovertemplate: `%{x} %{text}<br>%{z:,.4~r} ${unit}<extra></extra>`,
    }], {
      height: 320, margin: { t: 24 },
      xaxis: { showgrid: false, ...(unbroken ? { type: "date", hoverformat: "%Y-%m-%d" } : { type: "category", ...ticks }) },
      yaxis: { title: { text: "Hour of the day" }, range: [24, 0], dtick: 6, showgrid: false, zeroline: false, fixedrange: true },
    });
  };

  const draw = (range) => {
    const view = data.views[site.value];
    const periods = periodsOf(Number(future.value));
    const name = [view.name, data.futures[future.value]].filter(Boolean).join(", future ");
    for (const label of document.querySelectorAll(".picked")) label.textContent = name;
    drawDispatch(view, data.periods.indexOf(periods[period.value]), range);
    const power = view.panels.find((panel) => panel.heat);
    if (power) drawHeat(unpack(power.curves[0]), power.unit, periods);
  };
  site.onchange = future.onchange = () => draw([...chart.layout.xaxis.range]);
  period.onchange = () => draw();
  page.onceOpen(chart, draw);
}
