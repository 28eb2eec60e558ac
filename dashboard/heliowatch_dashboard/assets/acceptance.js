// The Acceptance page sends the model's file straight to the API, so it never passes through a callback.
(() => {
  async function send(method, path, contents, values, ids, more, view, plant) {
    const query = new URLSearchParams(more);
    ids.forEach(({ name }, i) => values[i]?.trim() && query.set(name, values[i].trim()));
    try {
      const body = await (await fetch(contents)).blob();
      const headers = { "Content-Type": "application/octet-stream" };
      const url = `/api/v1/plants/${plant.id}/tests${view.route}/${path}?${query}`;
      return await (await fetch(url, { method, headers, body })).json();
    } catch {
      return { detail: "The file could not be sent. Check that it is under 64 MiB, and try again." };
    }
  }

  window.dash_clientside ??= {};
  window.dash_clientside.acceptance = {
    async readColumns(contents, values, ids, name, view, plant) {
      if (!contents) return window.dash_clientside.no_update;
      const fresh = window.dash_clientside.callback_context.triggered.some(({ prop_id }) => prop_id.endsWith(".contents"));
      return { ...(await send("POST", "projection/columns", contents, values, ids, {}, view, plant)), name, fresh };
    },
    async attach(clicks, contents, reading, readingIds, choices, choiceIds, name, view, plant) {
      if (!contents) return { detail: "Choose a file first.", clicks };
      const values = [...reading, ...choices], ids = [...readingIds, ...choiceIds];
      return { ...(await send("PUT", "projection", contents, values, ids, { name }, view, plant)), clicks };
    },
  };
})();
