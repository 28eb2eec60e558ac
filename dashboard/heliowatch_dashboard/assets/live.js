// The Live page's figures arrive as text, which the server writes once for all viewers.
window.dash_clientside ??= {};
Object.assign((window.dash_clientside.heliowatch ??= {}), {
  drawFigures(figures) {
    for (const [id, text] of Object.entries(figures ?? {})) window.dash_clientside.set_props(id, { figure: JSON.parse(text) });
  },
});
