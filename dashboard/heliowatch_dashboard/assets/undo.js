// Dash notes every change of a callback's input for its undo button, which these pages lack, and never drops a note.
// Each refresh is such a change, so a wall display would gather them for as long as it stays open.
setInterval(() => {
  for (const store of window.dash_stores ?? []) store.getState().history.past.length = 0;
}, 1000);
