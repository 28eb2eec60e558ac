// The Receiver page's replay. Live, there is no end; in a replay the slider is the offset from the end of the trend.
(() => {
  const FRAMES_PER_RANGE = 180;
  const set = (id, props) => window.dash_clientside.set_props(`receiver-${id}`, props);
  const remember = (name, value) => window.dash_clientside.heliowatch.remember(name, value);
  let playing = false;
  addEventListener("popstate", () => (playing = false)); // the page is left

  function setPlaying(now) {
    playing = now;
    set("play", { children: playing ? "Pause" : "Play" });
  }

  document.addEventListener("click", (event) => {
    const row = event.target.closest?.(".receiver [data-quantity]");
    if (row) set("quantity", { value: row.dataset.quantity });
  });

  window.dash_clientside ??= {};
  window.dash_clientside.receiver = {
    choose: (name) => remember("map", name),
    moved(offset, end, drawn) {
      if (end == null && offset < 0) return set("end", { data: Math.floor(drawn.now ?? Date.now() / 1000) });
      remember("time", end == null ? null : new Date(1000 * (end + offset)).toISOString().replace(".000", ""));
    },
    chooseRange(name, spans, end, offset) {
      // The moment stays, and the trend moves if it would no longer hold it.
      const beyond = end == null ? 0 : Math.min(0, offset + spans[name] / 2);
      if (beyond) set("end", { data: end + beyond });
      set("offset", { min: -spans[name], value: offset - beyond });
      remember("range", name);
    },
    clicked(click, end, _, drawn) {
      const time = click?.points.find((point) => point.customdata)?.customdata;
      if (!time) return;
      end ??= Math.floor(drawn.now);
      set("end", { data: end });
      set("offset", { value: Math.min(0, time - end) });
    },
    live() {
      setPlaying(false);
      set("offset", { value: 0 });
      set("end", { data: null });
    },
    play(_, name, spans, end, offset) {
      setPlaying(!playing);
      if (playing && offset >= 0) set("offset", { value: -spans[name] });
    },
    // One step for each answer, so that a slow server skips nothing.
    advance(_, name, spans, end, offset) {
      if (!playing || end == null) return;
      if (offset >= 0) return setPlaying(false);
      set("offset", { value: Math.min(0, offset + spans[name] / FRAMES_PER_RANGE) });
    },
  };
})();
