// Keeps the Plan page's entries in its address, so that a link shows what its sender saw.
window.dash_clientside ??= {};
window.dash_clientside.planning = {
  entered(values, ids, start) {
    const texts = Object.fromEntries(ids.map((id, i) => [id.name, (values[i] ?? "").trim()]));
    const changed = (name) => texts[name] !== start.texts[name];
    const url = new URL(location.href);
    for (const name in texts) {
      // The default temperatures follow the plant's limits, so a link always spells them out.
      if (changed(name) || name === "t_in" || name === "t_out") url.searchParams.set(name, texts[name]);
      else url.searchParams.delete(name);
    }
    history.replaceState(history.state, "", url);
    return [
      ids.map((id) => id.name === "levels" && Boolean(texts.flux)),
      ids.map((id) => ({ changed: Boolean(texts[id.name]) && changed(id.name) })),
    ];
  },
};
