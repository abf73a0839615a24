// Fits a figure to the present look, and saves it as a picture.
(() => {
  const PROJECTOR = { font: 1.3, line: 1.8, marker: 1.3, margin: 1.3 };
  const isObject = (value) => value !== null && typeof value === "object";

  function merged(base, changes) {
    if (!isObject(base) || !isObject(changes) || Array.isArray(changes)) return changes;
    const result = { ...base };
    for (const [key, value] of Object.entries(changes)) result[key] = merged(base[key], value);
    return result;
  }

  function projectorScale(parent, key) {
    if (parent === "margin") return PROJECTOR.margin;
    if (key === "size" && parent !== "contours") return parent.endsWith("font") ? PROJECTOR.font : PROJECTOR.marker;
    return parent === "line" && key === "width" ? PROJECTOR.line : 1;
  }

  // A deep copy, which also keeps Plotly from writing into the stored figure.
  function restyled(value, recolour, parent = "", key = "") {
    if (typeof value === "string") return key === "bdata" ? value : recolour(value);
    if (typeof value === "number") return lab.look.projector ? value * projectorScale(parent, key) : value;
    if (Array.isArray(value)) return value.map((item) => restyled(item, recolour, parent, key));
    if (!isObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, restyled(v, recolour, key, k)]));
  }

  function dressedFigure(name, figure, darkColours) {
    const look = ["narrow", "projector"].find((each) => lab.look[each]);
    const layout = merged(figure.layout, figure.layout.meta?.[look] ?? {});
    const toDark = (text) => text.replace(/#[0-9a-f]{6}\b/g, (colour) => darkColours[colour] ?? colour);
    return lab.withPanels(name, restyled({ ...figure, layout }, lab.look.dark ? toDark : (text) => text));
  }

  lab.dress = (figure, _look, darkColours) => {
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    const name = context.outputs_list.id.graph;
    const dressed = dressedFigure(name, figure, darkColours);
    return lab.redrawCurves(name, dressed) ? unchanged : dressed;
  };

  // Draws the curves before Dash has the figure, if they fit the axes. Returns whether it did.
  lab.redrawEarly = (name, figure) => {
    const darkColours = window.dash_component_api.getLayout("dark-colours").props.data;
    return lab.redrawCurves(name, dressedFigure(name, figure, darkColours), true);
  };

  // A finger scrolls the page, and only a mouse zooms. Plotly still gets a tap, as a click.
  const zooms = (element) => element.closest?.(".js-plotly-plot")?._fullLayout?.dragmode === "zoom";
  document.addEventListener("touchstart", (event) => zooms(event.target) && event.stopPropagation(), { capture: true, passive: true });

  lab.onClick("[data-graph-tool]", (button) => {
    const frame = button.closest("[data-graph]");
    const plot = frame.querySelector(".js-plotly-plot");
    const format = button.dataset.graphTool;
    if (format === "reset") {
      const axes = Object.keys(plot.layout).filter((key) => /^[xy]axis\d*$/.test(key));
      const id = { graph: frame.dataset.graph, part: "figure" };
      const stored = window.dash_component_api.getLayout(id).props.data.layout;
      const home = (axis) => (stored[axis]?.range ? [`${axis}.range`, [...stored[axis].range]] : [`${axis}.autorange`, stored[axis]?.autorange ?? true]);
      return window.Plotly.relayout(plot, Object.fromEntries(axes.map(home)));
    }
    const filename = plot.layout.meta?.name ?? `autotune-lab-${frame.dataset.graph}`;
    const size = { width: plot.clientWidth, height: plot.clientHeight, scale: format === "png" ? 2 : 1 };
    window.Plotly.downloadImage(plot, { format, filename, ...size });
  });
})();
