// A link to another page of the same plant changes only the page. Loading the scripts anew takes a tablet seconds.
document.addEventListener("click", (event) => {
  const link = event.target.closest?.("a[href]:not([target], [download])");
  if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  // With no server the browser should say so, and files that are being sent end with their page.
  if (link.origin !== location.origin || document.querySelector("body.offline, .sending")) return;
  const here = document.querySelector(".page-link.chosen")?.pathname.split("/") ?? [];
  const [, root, plant, page] = link.pathname.split("/");
  if (root !== "plants" || plant !== here[2] || !page || page === here[3] || link.pathname === location.pathname) return;
  event.preventDefault();
  history.pushState(null, "", link.href);
  dispatchEvent(new PopStateEvent("popstate")); // which `dcc.Location` listens for
  scrollTo(0, 0);
});
