// The figures of a live page arrive as text, which the server writes once for all viewers.
window.dash_clientside ??= {};
Object.assign((window.dash_clientside.heliowatch ??= {}), {
  drawFigures(figures) {
    for (const [id, text] of Object.entries(figures ?? {})) {
      const graph = document.getElementById(id) ?? {};
      if (graph.drawnText === text) continue; // Plotly would draw it all again
      graph.drawnText = text;
      window.dash_clientside.set_props(id, { figure: JSON.parse(text) });
    }
  },
});
