// Sends a form's request as soon as a slider has moved. Dash takes as long to prepare it as the
// server takes to answer, and is then handed the request that is already under way.
// Likewise, new curves and numbers are painted before Dash is handed the answer.
// The name makes this file load after connection.js, which therefore sees each request once.
(() => {
  const send = window.fetch.bind(window);
  /** @typedef {{output: string, inputs: {id: {form?: string, store?: string}, value: unknown}[], state?: unknown}} Call */
  /** The last request for a form's result. @type {{address: RequestInfo | URL, options: RequestInit, call: Call} | null} */
  let last = null;
  /** @type {{key: string, response: Promise<Response>} | null} */
  let underWay = null;
  let visits = 0;

  /** @param {Call} call */
  const keyOf = ({ output, inputs, state }) => JSON.stringify([output, inputs, state]);

  // Tasks that waited for the frame go before Dash's work. A hidden tab paints no frames.
  const [AFTER_FRAME_MS, LONGEST_FRAME_MS] = [1, 50];
  const painted = () =>
    new Promise((done) => {
      requestAnimationFrame(() => setTimeout(done, AFTER_FRAME_MS));
      setTimeout(done, LONGEST_FRAME_MS);
    });

  /** @param {Response & {isWhole?: boolean}} response */
  async function paintEarly(response) {
    if (!response.isWhole) return response;
    /** @type {Record<string, {data?: {contents?: Record<string, unknown>}}>} */
    const outputs = (await response.json()).response;
    const ids = Object.keys(outputs).filter((id) => id.startsWith("{"));
    const [figure, feedback] = ["graph", "form"].map((key) => ids.find((id) => key in JSON.parse(id)));
    if (!(figure && feedback && lab.redrawEarly(JSON.parse(figure).graph, outputs[figure].data))) return response;
    for (const [id, contents] of Object.entries(outputs[feedback].data?.contents ?? {})) lab.fill(document.getElementById(id), contents);
    const visit = visits;
    await painted();
    return visit === visits ? response : new Response(null, { status: 204 });
  }

  lab.sendEarly = (form, values) => {
    if (last?.call.inputs[0].id.form !== form) return;
    const call = { ...last.call, inputs: [{ ...last.call.inputs[0], value: values }] };
    const response = send(last.address, { ...last.options, body: JSON.stringify(call) }).then(paintEarly);
    response.catch(() => {}); // connection.js reports a failure, whether Dash asks or not.
    underWay = { key: keyOf(call), response };
  };

  window.addEventListener("popstate", () => {
    last = underWay = null;
    visits += 1;
  });

  window.fetch = (address, options) => {
    if (!(options && String(address).includes("_dash-update-component"))) return send(address, options);
    /** @type {Call} */
    const call = JSON.parse(String(options.body));
    if (call.inputs.length !== 1 || call.inputs[0].id?.store !== "values") return send(address, options);
    const early = underWay;
    [last, underWay] = [{ address, options, call }, null];
    return early?.key === keyOf(call) ? early.response : send(address, options);
  };
})();
