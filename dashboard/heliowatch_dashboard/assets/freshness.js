// Paces the refreshes and shows the age of the data, by the browser's own clock and with no help from the server.
// A page takes part by naming a store in `data-tick`, and by answering each tick through `received`.
(() => {
  const PERIOD_MS = 1000;
  const SILENCE_MS = 5000; // with no answer for this long, the screen no longer counts as live
  const GIVE_UP_MS = 6000; // longer than the server lets a refresh take
  const RETRY_MS = 5000;
  const BLANK_MS = 30_000;

  const { moment, since } = window.heliowatchStopwatch;

  let page = null;
  let opened = moment();
  let tick = 0;
  let asked = null;
  let waiting = false;
  let probing = false;
  let hurry = false;
  let heard = null;
  let answer = null;
  let signIn = null; // where to, while this screen is signed out

  const span = (seconds) => {
    if (seconds < 120) return `${Math.floor(seconds)} s`;
    if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
    return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
  };

  function write(id, text) {
    const element = document.getElementById(id);
    if (element && element.textContent !== text) element.textContent = text;
  }

  // The link outlasts each change of the text, so that a press on it is not lost.
  function announce(text) {
    const banner = document.getElementById("banner");
    if (!banner) return;
    if (!signIn) return write("banner", text);
    const link = Object.assign(document.createElement("a"), { href: signIn, textContent: "Sign in" });
    if (!banner.querySelector("a")) banner.replaceChildren(text, link);
    if (banner.firstChild.data !== text) banner.firstChild.data = text;
  }

  function paint() {
    const offline = !!signIn || since(heard ?? opened) > SILENCE_MS * (heard ? 1 : 3);
    // Counted from when the request left, so the age is never understated.
    const age = answer?.age_s == null ? null : answer.age_s + since(answer.asked) / 1000;
    const last = age === null || answer.ahead ? "" : ` The last data is ${span(age)} old.`;
    let warning = "";
    if (signIn) warning = `Not live: this screen is signed out.${last}`;
    else if (offline) warning = `Not live: no connection to the server.${last} Reconnecting…`;
    else if (answer?.problem) warning = `Not live. ${answer.problem}`;
    else if (age !== null && age > answer.stale_after_s) warning = `Not live.${last}`;
    announce(offline || !document.querySelector("[data-past]") ? warning : "");
    write("data-span", age === null ? "" : answer.ahead ? "Data from the future" : `Data ${span(age)} old`);
    write("data-time", age === null ? "" : ` · ${answer.time}`);
    document.body.classList.toggle("stale", warning !== "");
    document.body.classList.toggle("offline", offline);
    document.querySelectorAll(".action").forEach((control) => (control.inert = offline));
  }

  async function serverAnswers() {
    probing = true;
    try {
      const reply = await fetch("/_alive", { cache: "no-store", signal: AbortSignal.timeout(2000) });
      // After an upgrade, the server may not understand a page that has stayed open.
      const edition = document.querySelector("meta[name=edition]").content;
      if (reply.ok && reply.headers.get("Heliowatch-Edition") !== edition) location.reload();
      return reply.ok;
    } catch {
      return false;
    } finally {
      setTimeout(() => (probing = false), PERIOD_MS);
    }
  }

  function ask(store) {
    asked = moment();
    waiting = true;
    hurry = false;
    window.dash_clientside.set_props(store, { data: ++tick });
  }

  // A page with nothing to show yet is asked for again. If there is not even such a page, all is loaded again.
  async function retry() {
    const blank = since(opened) > BLANK_MS && !document.querySelector("main > *");
    const due = blank || (document.querySelector(".retry") && since(opened) > RETRY_MS);
    if (!due || signIn || probing || !(await serverAnswers())) return;
    opened = moment();
    if (blank) location.reload();
    else window.dash_clientside.set_props("retry", { data: Date.now() });
  }

  async function pulse() {
    const store = document.querySelector("[data-tick]")?.dataset.tick;
    const shown = `${store} ${document.querySelector(".page-link.chosen")?.href}`;
    // The answer to the last page's tick will never come.
    if (shown !== page) [page, opened, heard, asked, waiting] = [shown, moment(), null, null, false];
    document.body.classList.toggle("signed-out", !!signIn);
    if (!store) {
      announce(signIn ? "This screen is signed out." : "");
      for (const id of ["data-span", "data-time"]) write(id, "");
      return retry();
    }
    paint();
    if (signIn) return;
    if (!waiting) {
      if (!asked || hurry || since(asked) >= PERIOD_MS) ask(store);
    } else if (since(asked) > GIVE_UP_MS && !probing && (await serverAnswers())) {
      ask(store); // only a probe, which can be aborted, is sent to a server that may be hanging
    }
  }

  setInterval(pulse, 100);
  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.heliowatch ??= {}), {
    refreshSoon: () => void (hurry = true),
    signedOut: (address) => void (signIn = address || null),
    received(receipt) {
      if (receipt?.tick !== tick) return;
      waiting = false;
      hurry ||= !!receipt.again; // the server then sets the pace, by answering when it has news
      heard = moment();
      answer = "age_s" in receipt ? { ...receipt, asked } : { ...answer, problem: receipt.problem };
      paint();
    },
  });
})();
