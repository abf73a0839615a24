// Repeats a request that was lost with its connection or its worker, once the server is back.
(() => {
  const ASK_EVERY_MS = 1000;
  // The request itself may be what ends the worker.
  const MOST_TRIES = 5;
  let [lastRequest, tries, turn] = ["", 0, 0];

  /** @param {string} health */
  const answers = (health) =>
    fetch(health, { cache: "no-store" }).then(
      ({ ok }) => ok,
      () => false,
    );

  lab.cancelRetry = () => void turn++;

  lab.retry = (request, health, again) => {
    [lastRequest, tries] = [request, request === lastRequest ? tries + 1 : 1];
    if (tries > MOST_TRIES) return false;
    const mine = ++turn;
    async function ask() {
      const back = mine === turn && (await answers(health));
      if (mine !== turn) return;
      if (back) again();
      else setTimeout(ask, ASK_EVERY_MS);
    }
    setTimeout(ask, ASK_EVERY_MS);
    return true;
  };
})();
