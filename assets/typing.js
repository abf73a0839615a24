// Gives a box's text to its field after a pause in the typing. Dash's own timer cannot be stopped:
// it would overrule a slider that was moved next, and write into the page that Back has brought.
(() => {
  const PAUSE_MS = 350;
  /** @type {HTMLInputElement | null} */
  let box = null;
  let timer = 0;

  function forget() {
    clearTimeout(timer);
    box = null;
  }

  function give() {
    // Dash writes a component's id into its element as JSON.
    if (box?.isConnected) lab.setProps(JSON.parse(box.id), { value: box.value });
    forget();
  }

  document.addEventListener("input", ({ target }) => {
    if (!(target instanceof HTMLInputElement && target.matches(".field .dash-input-element"))) return;
    forget();
    [box, timer] = [target, setTimeout(give, PAUSE_MS)];
  });
  // Dash takes the text of a box that is left.
  document.addEventListener("focusout", forget);
  // The next page then replaces the text. It would leave a box alone whose field had not changed.
  window.addEventListener("popstate", give);
})();
