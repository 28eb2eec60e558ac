// The theme and the range, kept in the address so that a link shows what its sender saw.
(() => {
  const dark = () => window.matchMedia("(prefers-color-scheme: dark)").matches;
  const wanted = new URLSearchParams(location.search).get("theme") ?? localStorage.getItem("heliowatch-theme");
  let theme = ["light", "dark"].includes(wanted) ? wanted : dark() ? "dark" : "light";
  document.documentElement.dataset.theme = theme;

  function remember(name, value) {
    const url = new URL(location.href);
    if (value === null) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
    history.replaceState(history.state, "", url);
    window.dash_clientside.heliowatch.refreshSoon();
  }

  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.heliowatch ??= {}), {
    remember,
    chooseRange: (range) => remember("range", range),
    chooseTheme(clicks) {
      if (clicks) {
        theme = document.documentElement.dataset.theme = theme === "dark" ? "light" : "dark";
        localStorage.setItem("heliowatch-theme", theme);
        remember("theme", theme);
      }
      return [theme, theme];
    },
  });
})();
