// For the other scripts, which are loaded in the order of their names.
// The steady clock stops while a computer sleeps, and the wall clock can be set back. The longer reading is right.
window.heliowatchStopwatch = {
  moment: () => ({ steady: performance.now(), wall: Date.now() }),
  since: (then) => Math.max(performance.now() - then.steady, Date.now() - then.wall),
};
