// Sends the sign-in form to the REST API, and then goes on to the page that was wanted.
(() => {
  const form = document.getElementById("sign-in");
  if (!form) return;
  const say = (text) => (document.getElementById("sign-in-problem").textContent = text);

  function goOn() {
    let wanted = location.origin;
    try {
      const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
      if (next.origin === location.origin && next.pathname !== "/sign-in") wanted = next.href;
    } catch {} // not an address, so the first page will do
    location.replace(wanted);
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const button = form.querySelector("button");
    const body = JSON.stringify(Object.fromEntries(new FormData(form)));
    button.disabled = true;
    say("");
    try {
      const reply = await fetch("/api/v1/session", { method: "POST", headers: { "Content-Type": "application/json" }, body });
      if (!reply.ok) say((await reply.json()).detail);
      else if ((await fetch("/api/v1/session")).ok) return goOn();
      else say("The password is right, but this browser keeps no cookie. Allow cookies for this address.");
    } catch {
      say("The server does not answer. Try again in a moment.");
    }
    button.disabled = false;
    form.elements.password.select();
  });

  // Without accounts there is nothing to sign in to.
  fetch("/api/v1/session").then(async (reply) => {
    const { way, detail } = await reply.json();
    if (way === "local") goOn();
    else if (detail?.includes("heliowatch user add")) say(detail);
  }).catch(() => {});
})();
