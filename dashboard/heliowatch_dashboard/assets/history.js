// The History page's link, and its downloads, which go straight from the API to the browser's disk.
(() => {
  const selection = (period, kpis, tags) => ({ start: period.start, end: period.end, kpis: kpis.join(), tags: tags.join() });

  window.dash_clientside ??= {};
  window.dash_clientside.history = {
    link(period, kpis, tags, moment) {
      const url = new URL(location.href);
      for (const [name, value] of Object.entries({ ...selection(period, kpis, tags), at: moment })) {
        if (value) url.searchParams.set(name, value);
        else url.searchParams.delete(name);
      }
      url.search = url.search.replaceAll("%3A", ":").replaceAll("%2C", ",");
      history.replaceState(history.state, "", url);
    },

    // Plotly also reports a resize, whose callback would overtake that of a button just pressed.
    dragged(change) {
      if (!Object.keys(change ?? {}).some((key) => /^xaxis\.(range|autorange)/.test(key))) return;
      window.dash_clientside.set_props("history-dragged", { data: { ...change, at: Date.now() } });
    },

    async download(_csv, _xlsx, _parquet, plant, period, kpis, tags, step) {
      if (!kpis.length && !tags.length) return ["Choose a KPI or a tag first.", "problem"];
      const format = window.dash_clientside.callback_context.triggered_id.split("-").pop();
      const query = new URLSearchParams({ format, ...selection(period, kpis, tags), ...(+step ? { step_s: step } : {}) });
      const href = `/api/v1/plants/${encodeURIComponent(plant.id)}/export?${query}`;
      try {
        // A refused download would show no reason.
        const trial = await fetch(`${href}&dry_run=true`, { cache: "no-store" });
        if (!trial.ok) return [(await trial.json()).detail, "problem"];
      } catch {
        return ["The server does not answer.", "problem"];
      }
      Object.assign(document.createElement("a"), { href, download: "" }).click();
      return [format === "xlsx" ? "The download starts once the workbook is complete." : "", "footnote"];
    },
  };
})();
