// What the pieces of widgets.py do without a callback each.
document.addEventListener("click", ({ target }) => {
  const { store, question, ...data } = target.closest?.(".row-button")?.dataset ?? {};
  if (store && (!question || confirm(question))) window.dash_clientside.set_props(store, { data: { ...data, at: Date.now() } });
});

// In a list of choices Enter picks one, so only a typed field sends its form.
document.addEventListener("keydown", ({ key, target, repeat, isComposing }) => {
  if (key !== "Enter" || repeat || isComposing || !target.matches?.("input:not([aria-haspopup], [type=file])")) return;
  target.closest(".form")?.querySelector("button.primary")?.click();
});

// The component of still.py. React sets text as text.
window.heliowatch_widgets = {
  Still({ tree }) {
    const draw = (node) => (Array.isArray(node) ? React.createElement(node[0], node[1], ...node[2].map(draw)) : node);
    return React.useMemo(() => draw(tree), [tree]);
  },
};
