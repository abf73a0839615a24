// Lets one panel of a figure take all of its room. Panels stacked on one time axis count as one.
// A figure with `meta.one_panel` has them all in one place, and shows the one that is chosen.
(() => {
  const [enlarged, chosen] = [new Map(), new Map()];
  const layoutKey = (id) => id.replace(/^[xy]/, "$&axis");
  const idsOf = (layout, letter) => Object.keys(layout).filter((key) => key.startsWith(`${letter}axis`)).map((key) => key.replace("axis", ""));

  // Each panel's axes, and its spans across and up.
  function panelsOf(layout) {
    const panels = new Map();
    for (const x of idsOf(layout, "x")) {
      const { domain = [0, 1], matches, visible } = layout[layoutKey(x)];
      const ys = idsOf(layout, "y").filter((y) => (layout[layoutKey(y)].anchor ?? y.replace("y", "x")) === x);
      const ends = ys.flatMap((y) => layout[layoutKey(y)].domain ?? []);
      if (visible === false || !ends.length) continue;
      const id = matches && !layout.meta?.one_panel && String(layout[layoutKey(matches)]?.domain) === String(domain) ? matches : x;
      const panel = panels.get(id) ?? { id, axes: [], across: domain, up: [1, 0] };
      panel.axes.push(x, ...ys);
      panel.up = [Math.min(panel.up[0], ...ends), Math.max(panel.up[1], ...ends)];
      panels.set(id, panel);
    }
    return [...panels.values()];
  }

  function alone(figure, { axes, up }) {
    const layout = { ...figure.layout };
    const mine = (reference = "x") => axes.includes(reference.split(" ")[0]);
    for (const id of [...idsOf(layout, "x"), ...idsOf(layout, "y")]) {
      const axis = (layout[layoutKey(id)] = { ...layout[layoutKey(id)] });
      if (!mine(id)) delete layout[layoutKey(id)];
      if (axis.matches && !mine(axis.matches)) Object.assign(axis, { matches: undefined, showticklabels: true });
      if (axis.domain && !layout.meta?.one_panel) axis.domain = id[0] === "x" ? [0, 1] : axis.domain.map((end) => (end - up[0]) / (up[1] - up[0]));
    }
    for (const kind of ["annotations", "shapes"]) layout[kind] = layout[kind]?.filter((each) => mine(each.xref));
    // Room for a heading of two lines, and for an axis on the right.
    const size = layout.font.size;
    if (!layout.meta?.one_panel) layout.margin = { ...layout.margin, t: Math.max(layout.margin.t, 3.6 * size), r: Math.max(layout.margin.r, 4 * size) };
    // A name's entry in the legend may have belonged to another panel.
    const data = figure.data.filter((trace) => mine(trace.xaxis));
    const isKey = (trace) => trace === (data.find((each) => each.legendgroup === trace.legendgroup && each.showlegend) ?? data.find((each) => each.legendgroup === trace.legendgroup));
    return { ...figure, layout, data: data.map((trace) => (trace.legendgroup ? { ...trace, showlegend: isKey(trace) } : trace)) };
  }

  function placeButtons(frame, layout, label) {
    const { l, r, t, b } = layout.margin;
    const buttons = panelsOf(layout).map(({ id, across, up }, index) => {
      const button = Object.assign(document.createElement("button"), { className: "quiet", title: label ?? "Enlarge" });
      button.textContent = label ?? "⤢";
      button.dataset.panel = id;
      button.setAttribute("aria-label", label ?? `Enlarge panel ${index + 1}`);
      button.style.left = `calc(${l}px + ${across[1]} * (100% - ${l + r}px))`;
      button.style.top = `calc(${t}px + ${1 - up[1]} * (100% - ${t + b}px))`;
      return button;
    });
    showButtons(frame, buttons.length > 1 || label ? buttons : []);
  }

  function showButtons(frame, shown) {
    const row = frame.querySelector(".graph-panels");
    if (shown.map((button) => button.outerHTML).join("") === row.innerHTML) return;
    const focused = row.contains(document.activeElement) && document.activeElement.dataset.panel;
    row.replaceChildren(...shown);
    shown.find((button) => button.dataset.panel === focused)?.focus();
  }

  function chosenPanel(name, frame, figure) {
    const panels = panelsOf(figure.layout);
    const panel = panels.find(({ id }) => id === chosen.get(name)) ?? panels[0];
    const buttons = panels.map(({ id }, index) => {
      const button = Object.assign(document.createElement("button"), { className: "quiet", textContent: index + 1 });
      button.dataset.panel = id;
      button.setAttribute("aria-label", `Show plot ${index + 1}`);
      button.setAttribute("aria-pressed", id === panel.id);
      return button;
    });
    frame?.removeAttribute("data-enlarged");
    if (frame) showButtons(frame, buttons.length > 1 ? buttons : []);
    return panel ? alone(figure, panel) : figure;
  }

  lab.withPanels = (name, figure) => {
    const frame = document.querySelector(`[data-graph="${name}"]`);
    if (figure.layout.meta?.one_panel) return chosenPanel(name, frame, figure);
    const panel = panelsOf(figure.layout).find(({ id }) => id === enlarged.get(name));
    if (!panel) enlarged.delete(name);
    const shown = panel ? alone(figure, panel) : figure;
    frame?.toggleAttribute("data-enlarged", Boolean(panel));
    if (frame) placeButtons(frame, shown.layout, panel && "Show all panels");
    return shown;
  };

  const redress = () => lab.setProps("look", { data: { ...lab.look, enlarged: [...enlarged], chosen: [...chosen] } });
  lab.onClick("[data-panel]", (button) => {
    const name = button.closest("[data-graph]").dataset.graph;
    if (button.hasAttribute("aria-pressed")) chosen.set(name, button.dataset.panel);
    else if (!enlarged.delete(name)) enlarged.set(name, button.dataset.panel);
    redress();
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && enlarged.size && redress(enlarged.clear()));
  window.addEventListener("popstate", () => [enlarged, chosen].forEach((panels) => panels.clear()));
})();
