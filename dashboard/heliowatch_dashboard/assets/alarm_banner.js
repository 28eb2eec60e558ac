// The alarm banner. No line means that all is well, so it shows one whenever it cannot be sure of that.
(() => {
  const PERIOD_MS = 2000;
  const GIVE_UP_MS = 6000;
  const SILENCE_MS = 10000;
  const RANK = { low: 1, medium: 2, high: 3 };
  const STATES = { unacknowledged: "Unacknowledged", acknowledged: "Acknowledged", returned_unacknowledged: "Returned, unacknowledged" };
  const SILENT = "the server is silent";

  const { moment, since } = window.heliowatchStopwatch;

  let plants = [];
  let heard = null;
  let refusal = null;
  let asked = null;
  let waiting = false;
  let drawn = null;

  async function ask() {
    const began = (asked = moment());
    waiting = true;
    try {
      const response = await fetch("/api/v1/alarms?limit=1000", { cache: "no-store", signal: AbortSignal.timeout(GIVE_UP_MS) });
      if (response.ok) [plants, heard, refusal] = [(await response.json()).items, began, null];
      else if (response.status === 401 || response.status === 403) refusal = "you are not signed in";
      else refusal = response.status === 503 ? "the database does not answer" : "the server has a fault";
    } catch {
      if (refusal) refusal = SILENT; // one lost request alone is left to the clock
    } finally {
      waiting = false;
    }
  }

  const standing = (plant) => Object.keys(STATES).reduce((sum, state) => sum + plant.counts[state], 0);
  const page = (plant) => `/plants/${encodeURIComponent(plant)}/alarms`;
  const weight = (alarm) => RANK[alarm.priority] - 10 * Object.keys(STATES).indexOf(alarm.state);

  // Each part is its class, its text, and where it leads.
  function describe(here) {
    const unknown = refusal ?? (since(heard) > SILENCE_MS ? SILENT : null);
    const own = plants.find((plant) => plant.plant === here);
    const others = plants.filter((plant) => plant !== own);
    const [lead, ...rest] = [own, ...others].filter((plant) => plant?.first).sort((a, b) => weight(b.first) - weight(a.first));
    const parts = [];
    if (unknown) parts.push(["doubt", `Alarms are not known: ${unknown}.`]);
    else if (own?.stale) parts.push(["doubt", "Alarms are not being evaluated. Check the worker.", page(here)]);
    if (lead) {
      const { priority, state, title, cause, present } = lead.first;
      const message = present?.abnormal && !unknown ? `: ${present.message}` : `, earlier: ${cause.message}`;
      const where = lead === own ? "" : `${lead.name}: `;
      parts.push([`alarm-priority ${priority}`, priority], ["status", (unknown || lead.stale ? "Last known: " : "") + STATES[state]]);
      parts.push(["text", `${where}${title}${message}`, page(lead.plant)]);
      if (standing(lead) > 1) parts.push(["more", `and ${standing(lead) - 1} more`, page(lead.plant)]);
    }
    for (const plant of rest) {
      const count = `${standing(plant)} ${standing(plant) === 1 ? "alarm" : "alarms"}`;
      parts.push([`other alarm-priority ${plant.first.priority}`, `${count} at ${plant.name}`, page(plant.plant)]);
    }
    for (const plant of unknown ? [] : plants) {
      const where = plant === own ? "" : ` for ${plant.name}`;
      if (plant.stale && !own?.stale) parts.push(["doubt", `Alarms are not being evaluated${where}.`, page(plant.plant)]);
      if (plant.webhook_failing) parts.push(["doubt", `Webhook fails${where}.`, page(plant.plant)]);
    }
    if (parts.length) parts.push(["advisory", "Advisory, not a safety system"]);
    return { parts, look: lead?.first.state === "unacknowledged" && !unknown ? `calling ${lead.first.priority}` : "" };
  }

  // Elements are kept where they can be, so that a press on a link is not lost to a new number.
  function paint(banner, { parts, look }) {
    banner.className = look;
    parts.forEach(([kind, text, href], index) => {
      const part = banner.children[index] ?? banner.appendChild(document.createElement("a"));
      part.className = kind;
      if (part.textContent !== text) part.textContent = part.title = text;
      if (href) part.href = href;
      else part.removeAttribute("href");
    });
    while (banner.children.length > parts.length) banner.lastChild.remove();
  }

  function pulse() {
    const banner = document.getElementById("alarm-banner");
    if (!banner) return;
    heard ??= moment();
    if (!waiting && (!asked || since(asked) >= PERIOD_MS)) ask();
    // It stays in view below the banner for old data, which does too.
    document.getElementById("alarm-strip").style.top = `${document.getElementById("banner")?.offsetHeight ?? 0}px`;
    const content = describe(banner.dataset.plant);
    const key = JSON.stringify(content);
    if (key !== drawn || content.parts.length !== banner.children.length) paint(banner, content);
    drawn = key;
  }

  setInterval(pulse, 250);
  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.heliowatch ??= {}), {
    alarmsChanged() {
      asked = null;
      window.dash_clientside.heliowatch.refreshSoon();
    },
  });
})();
