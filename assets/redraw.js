// While a slider moves, Plotly's whole redraw would set the pace. So new curves that fit the
// axes as they stand are written straight into its SVG, and Plotly takes over after a pause.
// Axes that hold still also make the slider's effect easier to see. This leans on Plotly's
// internals, and where they are not as expected, Plotly draws.
(() => {
  const PAUSE_MS = 250;
  const OVERHANG = 0.08;
  const shown = new WeakMap();
  const timers = {};

  const numbers = (values) => (values.bdata === undefined ? values : lab.decode(values));

  function toPixels(axis, values) {
    const pixels = new Float64Array(values.length);
    for (let k = 0; k < values.length; k++) pixels[k] = Number.isFinite(values[k]) ? Math.round(100 * axis.c2p(values[k])) / 100 : NaN;
    return pixels;
  }

  // The path of a curve, or null if it leaves an axis that would have made room for it.
  function pathOf(plot, layout, trace) {
    const [across, up] = ["x", "y"].map((letter) => {
      const name = trace[`${letter}axis`].replace(letter, `${letter}axis`);
      const axis = plot._fullLayout[name];
      if (!Number.isFinite(axis.c2p(1) / axis._length)) return null;
      const fixed = layout[name].range || !axis.autorange;
      const pixels = toPixels(axis, numbers(trace[letter]));
      return fixed || !pixels.some((at) => Math.abs(at / axis._length - 0.5) > 0.5 + OVERHANG) ? pixels : null;
    });
    if (!across || !up) return null;
    const drawable = (k) => Number.isFinite(across[k] + up[k]);
    let path = "";
    for (let k = 0; k < across.length; k++) if (drawable(k)) path += `${drawable(k - 1) ? "L" : "M"}${across[k]},${up[k]}`;
    return path;
  }

  function changes(plot, figure, last) {
    const found = [];
    for (const [index, trace] of figure.data.entries()) {
      const old = last.data[index];
      if (trace.mode !== "lines" || (trace.x.bdata === old.x.bdata && trace.y.bdata === old.y.bdata)) continue;
      const elements = plot.querySelectorAll(`.trace${plot._fullData[index].uid} path:is(.js-line, .js-fill)`);
      const path = pathOf(plot, figure.layout, trace);
      if (!elements.length || path === null) return null;
      found.push({ elements, path });
    }
    return found;
  }

  // Returns whether it could. If not, the figure should go to Plotly at once.
  // After an early attempt, the same figure comes here again from Dash.
  lab.redrawCurves = (name, figure, isEarly = false) => {
    const plot = document.querySelector(`[data-graph="${name}"] .js-plotly-plot`);
    clearTimeout(timers[name]);
    try {
      return redraw(name, plot, figure, isEarly);
    } catch {
      shown.delete(plot);
      return false;
    }
  };

  function redraw(name, plot, figure, isEarly) {
    if (!plot || !figure.layout.meta?.steady) return false;
    const frame = JSON.stringify([figure.layout, figure.data.map((trace) => trace.name)]);
    const last = shown.get(plot);
    const curves = figure.data.map(({ x, y }) => ({ x: { bdata: x.bdata }, y: { bdata: y.bdata } }));
    const alike = last?.frame === frame && plot._fullData?.length === figure.data.length;
    const found = alike && changes(plot, figure, last);
    if (found || !isEarly) shown.set(plot, { frame, data: curves });
    if (!found) return false;
    for (const { elements, path } of found) {
      // Plotly draws a curve with gaps as several lines, and a filled one twice.
      elements.forEach((element, k) => element.setAttribute("d", k && elements[0].matches(".js-line") ? "" : path));
    }
    timers[name] = setTimeout(() => plot.isConnected && lab.setProps({ graph: name, part: "plot" }, { figure }), PAUSE_MS);
    return true;
  }
})();
