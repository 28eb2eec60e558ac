// A button of the Alarms page carries what its row showed, so that a press answers that occurrence and no later one.
document.addEventListener("click", (event) => {
  const button = event.target.closest?.("[data-alarm-order]");
  if (button) window.dash_clientside.set_props("alarms-order", { data: { ...JSON.parse(button.dataset.alarmOrder), pressed: Date.now() } });
});
