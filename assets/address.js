// The address bar holds each page's state. This file moves between pages and between states.
(() => {
  const ONE_HISTORY_ENTRY_MS = 1000;
  let visits = 0;
  let lastWritten = -Infinity;
  let shownPath = location.pathname;
  let arriving = true;
  let started = false;

  // Before Dash has started there is nothing to rebuild: its first page reads the address as it is then.
  lab.revisit = () => started && lab.setProps("visits", { data: ++visits });

  function markMenu() {
    for (const link of document.querySelectorAll("a[data-page]")) {
      const path = link.dataset.page;
      if (path === location.pathname || location.pathname.startsWith(`${path}/`)) link.setAttribute("aria-current", "page");
      else link.removeAttribute("aria-current");
      link.href = path + (lab.recall("sessionStorage", `link ${path}`) ?? "");
    }
  }

  // Called before each page is built, which then gets this as its `link`.
  lab.address = () => {
    shownPath = location.pathname;
    lab.showLook();
    arriving = started = true;
    lastWritten = -Infinity;
    markMenu();
    return location.hash;
  };

  // A burst of changes, such as one drag of a slider, makes one step for the Back button.
  lab.writeLink = (link) => {
    if (location.pathname !== shownPath) return;
    if (link !== location.hash) {
      const sameStep = arriving || performance.now() - lastWritten < ONE_HISTORY_ENTRY_MS;
      history[sameStep ? "replaceState" : "pushState"](history.state, "", link);
      if (!arriving) lastWritten = performance.now();
    }
    arriving = false;
    lab.remember("sessionStorage", `link ${shownPath}`, link);
    markMenu();
  };

  // `state` is what the step holds besides its address. Later steps on the same page keep it.
  lab.goTo = (address, state = null) => {
    history.pushState(state, "", address);
    window.dispatchEvent(new PopStateEvent("popstate"));
    window.scrollTo(0, 0);
  };

  window.addEventListener("popstate", lab.revisit);

  lab.onClick("a[href]", (link, event) => {
    const plain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (!plain || link.origin !== location.origin || link.target || link.hasAttribute("download")) return;
    event.preventDefault();
    lab.goTo(link.href);
  });
})();
