// A menu in the header closes on a press anywhere else, and on Escape.
(() => {
  const open = () => [...document.querySelectorAll("details.menu[open]")];
  document.addEventListener("pointerdown", ({ target }) => open().forEach((menu) => (menu.open = menu.contains(target))));
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    for (const menu of open()) {
      menu.open = false;
      menu.querySelector("summary").focus();
    }
  });
})();
