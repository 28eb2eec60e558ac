// The Tests page's moves between addresses, and what stays in the browser.
(() => {
  const PLAIN = { "Content-Type": "application/octet-stream" };

  function go(path) {
    if (!path) return;
    const url = new URL(path, location.href);
    const theme = new URLSearchParams(location.search).get("theme");
    if (theme) url.searchParams.set("theme", theme);
    if (url.pathname === location.pathname || document.body.classList.contains("offline")) return location.assign(url);
    // Only the page changes, since loading Plotly anew takes seconds.
    history.pushState(null, "", url);
    dispatchEvent(new PopStateEvent("popstate"));
    scrollTo(0, 0);
  }

  document.addEventListener("click", (event) => {
    const { target, defaultPrevented, ctrlKey, metaKey, shiftKey, altKey } = event;
    const link = target.closest(".tests a[href^='/plants/']");
    if (link && !(defaultPrevented || ctrlKey || metaKey || shiftKey || altKey)) {
      event.preventDefault();
      go(link.href);
    }
    if (target.closest("#tests-overlay")) {
      const ticked = [...document.querySelectorAll(".tests-tick input:checked")].map((box) => box.value);
      go(`${location.pathname.replace(/\/$/, "")}/overlay?tests=${ticked}`);
    }
  });

  window.dash_clientside ??= {};
  window.dash_clientside.tests = {
    go,
    chooseBudget: (level, name, { budgets }) => ({ index: level - 1, name, lines: budgets[level - 1][name] ?? [] }),
    choosePairs: (page, { pairs }) => pairs[page - 1] ?? [],
    // So that a link shows what its sender saw.
    remember(values, ids) {
      const url = new URL(location.href);
      ids.forEach(({ name }, i) => {
        const text = String(values[i] ?? "");
        if (text) url.searchParams.set(name, text);
        else url.searchParams.delete(name);
      });
      history.replaceState(history.state, "", url);
    },
    async readTable(contents, plant) {
      try {
        const body = await (await fetch(contents)).blob();
        return await (await fetch(`/api/v1/plants/${plant.id}/levels/table`, { method: "POST", headers: PLAIN, body })).json();
      } catch {
        return { detail: "The table could not be sent. Check that it is under 2 MB, and try again." };
      }
    },
  };
})();
