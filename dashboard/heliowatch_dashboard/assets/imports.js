// Sends files from the Import page straight to the REST API, where they stream to disk.
// The page hears of them through the store `import-upload`.
(() => {
  const AT_ONCE = 4;
  const LITTER = /^[.~]|^(thumbs\.db|desktop\.ini)$/i;
  let sending = null;

  const zone = () => document.getElementById("import-drop");
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const size = (bytes) => (bytes < 2 ** 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`);

  function showUpload(id) {
    const url = new URL(location.href);
    if (id) url.searchParams.set("upload", id);
    else url.searchParams.delete("upload");
    history.replaceState(history.state, "", url);
  }

  function request(method, path, body, onProgress) {
    return new Promise((resolve, reject) => {
      const xhr = new XMLHttpRequest();
      xhr.open(method, zone().dataset.uploads + path);
      xhr.responseType = "json";
      if (onProgress) xhr.upload.onprogress = (event) => onProgress(event.loaded);
      xhr.onload = () =>
        xhr.status < 400 ? resolve(xhr.response) : reject(new Error(xhr.response?.detail ?? `Error ${xhr.status}.`));
      xhr.onerror = () => reject(new Error("The connection broke, or a file cannot be read. Add the files again."));
      xhr.onabort = () => reject(new Error("Sending was stopped."));
      sending.signal.addEventListener("abort", () => xhr.abort());
      xhr.send(body);
    });
  }

  function checkLimits(files, total, { limits }) {
    const large = files.find(({ file }) => file.size > limits.file_bytes);
    if (large) throw new Error(`${large.name} is larger than the limit of ${size(limits.file_bytes)}. Export it in parts.`);
    if (total > limits.upload_bytes || files.length > limits.files)
      throw new Error(`One import takes at most ${limits.files} files and ${size(limits.upload_bytes)}.`);
  }

  async function sendAll(files, upload, total) {
    const loaded = new Map();
    const waiting = [...files];
    let sent = 0;
    let finished = 0;
    const paint = () => {
      const bytes = [...loaded.values()].reduce((sum, each) => sum + each, sent);
      document.getElementById("import-sent").value = bytes / Math.max(total, 1);
      document.getElementById("import-sent-text").textContent =
        `Sending: ${finished} of ${files.length} files, ${size(bytes)} of ${size(total)}`;
    };
    async function sendNext() {
      for (let next; !sending.signal.aborted && (next = waiting.shift()); ) {
        const entry = next;
        const path = `/${upload.id}/files?name=${encodeURIComponent(entry.name)}`;
        await request("PUT", path, entry.file, (bytes) => (loaded.set(entry, bytes), paint()));
        loaded.delete(entry);
        sent += entry.file.size;
        finished += 1;
        paint();
      }
    }
    paint();
    let failure = null;
    const stopAll = (error) => ((failure ??= error), sending.abort());
    await Promise.all(Array.from({ length: AT_ONCE }, () => sendNext().catch(stopAll)));
    if (failure) throw new Error(`${failure.message} Only ${finished} of ${files.length} files arrived.`);
  }

  async function send(found) {
    if (sending) return;
    sending = new AbortController();
    zone().classList.add("sending");
    let upload = null;
    let problem = "";
    try {
      const files = (await found).filter(({ file }) => !LITTER.test(file.name));
      if (!files.length) throw new Error("There are no files in that.");
      const total = files.reduce((sum, { file }) => sum + file.size, 0);
      checkLimits(files, total, { limits: await request("GET", "/limits") });
      const id = new URLSearchParams(location.search).get("upload");
      upload = id && (await request("GET", `/${encodeURIComponent(id)}`).catch(() => null));
      upload = upload && !upload.importing ? upload : await request("POST", "");
      showUpload(upload.id);
      await sendAll(files, upload, total);
    } catch (error) {
      problem = error.message;
    }
    sending = null;
    zone().classList.remove("sending");
    document.getElementById("import-send-problem").textContent = problem;
    if (upload) set("import-upload", { data: { id: upload.id, changed: Date.now() } });
  }

  async function filesIn(entry) {
    if (entry.isFile) return [{ name: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) }];
    const reader = entry.createReader();
    const found = [];
    // A folder gives its entries a hundred at a time.
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; )
      found.push(...(await Promise.all(some.filter(({ name }) => !LITTER.test(name)).map(filesIn))).flat());
    return found;
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest?.("#import-stop")) sending?.abort();
    const button = target.closest?.("#import-choose-files, #import-choose-folder");
    if (!button) return;
    const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
    input.webkitdirectory = button.id === "import-choose-folder";
    input.onchange = () => send([...input.files].map((file) => ({ name: file.webkitRelativePath || file.name, file })));
    input.click();
  });

  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      if (!zone() || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      zone().classList.toggle("over", kind === "dragover");
      if (kind !== "drop") return;
      const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
        const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
        return entry ? filesIn(entry) : [{ name: file.name, file }];
      });
      send(Promise.all(dropped).then((lists) => lists.flat()));
    });
  }

  // The address follows the page, so that it can be shared and survives a reload.
  function showImport(upload, watched) {
    const url = new URL(location.href);
    if (watched) url.pathname = `${url.pathname.split("/").slice(0, 4).join("/")}/${watched.id}`;
    history.replaceState(history.state, "", url);
    showUpload(upload?.importing ? null : upload?.id);
  }

  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.heliowatch ??= {}), { showImport });
})();
