// A page opened from disk may not download or fetch a file, so a link to a notebook would show raw
// JSON. Such a page may load a script, though. So each handout is also stored, compressed, in a
// script that passes it to saveHandout.

async function saveHandout(name, packed) {
  const bytes = Uint8Array.from(atob(packed), (char) => char.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const type = "application/x-ipynb+json";
  const href = URL.createObjectURL(new Blob([await new Response(stream).blob()], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest?.("a[download][href$='.ipynb']");
  if (!link || location.protocol !== "file:") return;
  event.preventDefault();
  const name = link.href.split("/").at(-1);
  const src = new URL(`../_static/handouts/${name}.js`, link.href);
  document.head.append(Object.assign(document.createElement("script"), { src }));
});
