// Knows whether the result on a page is that of its fields and its address. While it is not, the
// result is dimmed and marked as old, and nothing can be taken from it.
(() => {
  // Shorter waits are not marked, so that a dragged slider does not make the page flicker.
  const UNMARKED_MS = 500;
  const PICTURES = '[data-graph-tool="svg"], [data-graph-tool="png"]';
  const USES_RESULT = `main :is(.toolbar .tools button, a[href*="#"], a[download], .copy, [data-uses-result], ${PICTURES})`;
  const WORDS = {
    pending: "Old result. Updating…",
    first: "Computing…",
    refused: "Old result. A setting was refused.",
    retrying: "Old result. Waiting for the server…",
    failed: "Old result. The request failed.",
  };
  /** @typedef {keyof typeof WORDS | "current"} Standing */

  let leaving = false;
  let received = "";
  /** The values that the last answer was for, as JSON. @type {{values: string, refused: boolean} | null} */
  let shown = null;
  /** @type {{again?: () => void} | null} */
  let failure = null;
  /** Boxes whose text may not have reached the form yet. @type {Set<HTMLInputElement>} */
  const typedIn = new Set();
  /** What was clicked while an answer was awaited. @type {HTMLElement | null} */
  let clicked = null;
  let [marked, timer] = [false, 0];

  const words = document.createElement("span");
  const tryAgain = Object.assign(document.createElement("button"), { textContent: "Try again", hidden: true });
  const mark = Object.assign(document.createElement("div"), { className: "note warn old-mark", role: "status", hidden: true });
  tryAgain.onclick = () => failure?.again?.();
  mark.append(words, tryAgain);
  document.body.append(mark);

  /** @param {Element | null} element */
  const dataOf = (element) => (element instanceof HTMLElement ? element.dataset : {});

  /** @returns {Standing} */
  function standing() {
    if (failure) return failure.again ? "failed" : "retrying";
    const { form } = dataOf(document.querySelector("[data-form]"));
    if (!form) return "current";
    if (leaving) return "pending";
    if (!shown) return "first";
    const values = lab.valuesOf(form);
    for (const box of typedIn) {
      if (!box.isConnected || box.value === values[dataOf(box.closest(".field")).field ?? ""]) typedIn.delete(box);
    }
    if (typedIn.size || JSON.stringify(values) !== shown.values) return "pending";
    return shown.refused ? "refused" : "current";
  }

  /** @param {Standing} now */
  const isAwaited = (now) => now === "pending" || now === "first";

  function stopTimer() {
    clearTimeout(timer);
    timer = 0;
  }

  /** @param {boolean} [overdue] Whether an awaited answer is to be marked at once. */
  function check(overdue = false) {
    const now = standing();
    const wasMarked = marked;
    marked = isAwaited(now) ? marked || overdue : now !== "current";
    if (!isAwaited(now) || marked) stopTimer();
    else timer ||= setTimeout(() => check(true), UNMARKED_MS);
    document.querySelector("main")?.setAttribute("aria-busy", String(isAwaited(now)));
    if (marked || wasMarked) draw(now);
    if (isAwaited(now)) return;
    const element = clicked;
    clicked = null;
    if (element && now === "current") setTimeout(() => element.isConnected && element.click());
  }

  /** @param {Standing} now */
  function draw(now) {
    const text = now === "current" ? "" : WORDS[now];
    if (words.textContent !== text) words.textContent = text;
    [mark.hidden, tryAgain.hidden] = [!marked, now !== "failed"];
    document.body.classList.toggle("old-result", marked);
    for (const element of document.querySelectorAll(USES_RESULT)) element.ariaDisabled = marked ? "true" : null;
  }

  lab.result = {
    isLeaving: () => leaving,
    pageArrived() {
      leaving = false;
    },
    requested() {
      failure = null;
      check();
    },
    received(values) {
      received = JSON.stringify(values);
    },
    shown(refused) {
      shown = { values: received, refused };
      stopTimer();
      check();
    },
    failed(again) {
      failure = { again };
      check();
    },
    check: () => check(),
  };

  window.addEventListener("popstate", () => {
    [leaving, shown, failure, clicked] = [true, null, null, null];
    typedIn.clear();
    check();
  });

  document.addEventListener("input", ({ target }) => {
    if (!(target instanceof HTMLInputElement && target.matches(".field .dash-input-element"))) return;
    typedIn.add(target);
    check();
  });

  // A click straight after a change is meant for the new result, and waits for it. A picture is
  // not saved in that way, since Plotly draws later still.
  window.addEventListener(
    "click",
    (event) => {
      const element = event.target instanceof Element && event.target.closest(USES_RESULT);
      if (!(element instanceof HTMLElement) || standing() === "current") return;
      event.preventDefault();
      event.stopImmediatePropagation();
      if (!marked && !element.matches(PICTURES)) clicked = element;
      check(true);
    },
    true,
  );
})();
