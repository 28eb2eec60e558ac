// Keeps asking who is signed in. It tells `freshness.js` when nobody is, and disables what their role may not use.
// The API decides; this only spares people a refusal.
(() => {
  const PERIOD_MS = 4000;
  const RENEWAL_MS = 86_400_000;
  const ROLES = ["viewer", "operator", "engineer", "admin"];
  let session = null;
  let renewed = Date.now();

  const named = (role) => `${role === "viewer" ? "a" : "an"} ${role}`;
  const signInAddress = () => `/sign-in?next=${encodeURIComponent(location.pathname + location.search)}`;

  async function ask() {
    try {
      const method = session?.way === "session" && Date.now() - renewed > RENEWAL_MS ? "PUT" : "GET";
      const reply = await fetch("/api/v1/session", { method, cache: "no-store", signal: AbortSignal.timeout(20_000) });
      if (reply.ok || reply.status === 401) window.dash_clientside.heliowatch.signedOut(!reply.ok && signInAddress());
      if (reply.ok) {
        const now = await reply.json();
        if (session && (now.name !== session.name || now.role !== session.role)) location.reload();
        if (method === "PUT") renewed = Date.now();
        session = now;
        restrict();
      }
    } catch {} // freshness.js reports a lost connection
    setTimeout(ask, PERIOD_MS);
  }

  // A control with the class `action` needs the role of its page or of the alarm strip, unless it is named here.
  const OWN_NEEDS = { "alarms-test": "engineer", "instruments-search": "viewer" };
  function needed(control) {
    return OWN_NEEDS[control.id] ?? (control.closest("[data-needs]") ?? document.getElementById("page")).dataset.needs;
  }

  function restrict() {
    if (!session) return;
    for (const control of document.querySelectorAll(".action")) {
      const role = needed(control);
      if (ROLES.indexOf(role) > ROLES.indexOf(session.role)) {
        control.dataset.denied = control.title = `This needs ${named(role)}. You are signed in as ${named(session.role)}.`;
        control.setAttribute("aria-disabled", "true");
      } else if (control.dataset.denied) {
        for (const name of ["data-denied", "title", "aria-disabled"]) control.removeAttribute(name);
      }
    }
  }

  // A tablet shows no tooltip, so a press gives the reason too.
  let hiding = null;
  function refuse(event) {
    const control = event.target.closest?.("[data-denied]");
    if (!control || ["Tab", "Shift", "Escape"].includes(event.key)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    const note = document.getElementById("refusal");
    note.textContent = control.dataset.denied;
    clearTimeout(hiding);
    hiding = setTimeout(() => (note.textContent = ""), 6000);
  }
  for (const kind of ["click", "keydown", "drop"]) window.addEventListener(kind, refuse, true);

  document.addEventListener("click", async ({ target }) => {
    if (target.id !== "sign-out") return;
    const reply = await fetch("/api/v1/session", { method: "DELETE" }).catch(() => null);
    if (reply?.ok) location.assign("/sign-in");
    else document.getElementById("refusal").textContent = "You are still signed in: the server does not answer.";
  });

  new MutationObserver(restrict).observe(document.body, { childList: true, subtree: true });
  fetch("/api/v1/session", { method: "PUT" }).catch(() => {});
  ask();
})();
