// A dial is a number with a slider beside it. Empty, it stands at its grey value.
(() => {
  const STEPS_A_DECADE = 50;
  // A click this near to K/Ti = 0 is on that edge, and Plotly zooms on a drag from this length.
  const [EDGE_PX, LEAST_DRAG_PX] = [4, 8];
  const partsOf = (field) => [field.querySelector(".track"), field.querySelector("input:not([type=range])")];
  const spanOf = (track) => track.dataset.span.split(" ").map(Number);

  lab.showDial = (field) => {
    const [track, box] = partsOf(field);
    const slider = track.firstChild ?? track.appendChild(Object.assign(document.createElement("input"), { type: "range" }));
    const [low, high, step] = spanOf(track);
    const text = lab.valuesOf(field.dataset.form)[field.dataset.field]?.trim() || box.placeholder;
    const value = Number(text.replace(",", ".").replace("−", "-"));
    slider.setAttribute("aria-valuetext", text);
    if (slider.matches(":active")) return;
    if (step) return Object.assign(slider, { min: low, max: high, step }, { value });
    // The slider holds the logarithm of the value over the grey one, and widens to what was typed.
    const place = (factor) => Math.round(STEPS_A_DECADE * Math.log10(factor));
    const at = value ? place(Math.abs(value / box.placeholder)) : 0;
    slider.dataset.unit = Math.abs(box.placeholder) * (Math.sign(value) || 1);
    Object.assign(slider, { min: Math.min(place(low), at), max: Math.max(place(high), at) }, { value: at });
  };

  function turned({ target: slider, type }) {
    const field = slider.matches?.(".dial [type=range]") && slider.closest(".field");
    // In the live view each change is an event of the run, so it waits until the slider is let go.
    if (!field || (type === "input" && lab.valuesOf(field.dataset.form).view === "live")) return;
    const linear = spanOf(slider.parentElement)[2];
    const value = linear ? Number(slider.value) : slider.dataset.unit * 10 ** (slider.value / STEPS_A_DECADE);
    lab.setFields(field.dataset.form, { [field.dataset.field]: lab.rounded(value, 3) });
  }
  for (const type of ["input", "change"]) document.addEventListener(type, turned);

  // A click on the map of K and K/Ti sets the dials, and keeps the derivative that the map is for.
  // Plotly would report the nearest marker or node of the grid, and not the place itself.
  function pickGains(area, { clientX, clientY }) {
    const { layout, _fullLayout: drawn } = area.closest(".js-plotly-plot");
    const map = layout.meta?.map;
    const { xaxis, yaxis } = drawn._plots[area.dataset.subplot];
    if (xaxis._id !== map?.axis) return;
    const { left, top } = area.getBoundingClientRect();
    const gain = xaxis.p2c(Math.max(clientX - left, 1));
    const integralGain = Math.abs(clientY - top - yaxis.c2p(0)) > EDGE_PX && yaxis.p2c(clientY - top);
    lab.setFields("tune", {
      hand: `P${integralGain ? "I" : ""}${map.Td ? "D" : ""}`,
      "hand.K": lab.rounded(gain),
      "hand.Ti": integralGain ? lab.rounded(gain / integralGain) : "",
      "hand.Td": map.Td ? lab.rounded(map.Td) : "",
    });
  }

  let press;
  document.addEventListener("pointerdown", (event) => (press = !event.button && event.target.matches?.('[data-graph="tune"] .nsewdrag') && event), true);
  document.addEventListener(
    "pointerup",
    ({ clientX, clientY }) => press && press.target.isConnected && Math.hypot(clientX - press.clientX, clientY - press.clientY) < LEAST_DRAG_PX && pickGains(press.target, press),
    true,
  );
})();
