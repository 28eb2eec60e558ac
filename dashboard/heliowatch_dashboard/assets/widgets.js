// What the pieces of widgets.py do without a callback each.
document.addEventListener("click", ({ target }) => {
  const { store, question, ...data } = target.closest?.(".row-button")?.dataset ?? {};
  if (store && (!question || confirm(question))) window.dash_clientside.set_props(store, { data: { ...data, at: Date.now() } });
});

// A field tells Dash its text from a timer, which on a busy computer runs after the next click or key. So that a form
// sends what it shows, Dash is told first.
(() => {
  const FIELDS = ".mantine-TextInput-input, .mantine-Textarea-input, .mantine-PasswordInput-innerInput";
  const typed = new Set();
  function tell() {
    for (const { id, value, isConnected } of typed) {
      const identity = id.startsWith("{") ? JSON.parse(id) : id;
      if (isConnected && window.dash_component_api.getLayout(identity).props.value !== value) {
        window.dash_clientside.set_props(identity, { value });
      }
    }
    typed.clear();
  }
  document.addEventListener("input", ({ target }) => target.matches(FIELDS) && typed.add(target), true);
  document.addEventListener("click", tell, true);
  document.addEventListener("keydown", ({ key }) => key === "Enter" && tell(), true);
})();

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
