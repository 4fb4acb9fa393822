"use strict";
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const on = (selector, event, handle) => all(selector).forEach(each => each.addEventListener(event, handle));

function download(url, name) {
  Object.assign(document.createElement("a"), {href: url, download: name}).click();
}

on("[data-save]", "click", async ({target}) => {
  const figure = target.closest("figure"), format = target.dataset.save;
  const drawing = figure.querySelector("svg").cloneNode(true);
  const {width, height} = drawing.viewBox.baseVal;
  // A browser's canvas has a limit, which a plot of many groups can reach.
  const scale = format === "png" ? Math.min(4, 16000 / height) : 1;
  const size = {width: Math.round(scale * width), height: Math.round(scale * height)};
  Object.entries(size).forEach(([name, length]) => drawing.setAttribute(name, length));
  let url = "data:image/svg+xml," + encodeURIComponent(new XMLSerializer().serializeToString(drawing));
  if (format === "png") {
    const image = new Image(), canvas = Object.assign(document.createElement("canvas"), size);
    await new Promise(loaded => Object.assign(image, {onload: loaded, src: url}));
    canvas.getContext("2d").drawImage(image, 0, 0);
    url = canvas.toDataURL();
  }
  download(url, `${figure.querySelector("h3").textContent.replace(/[^\p{L}\p{N}]+/gu, "_")}.${format}`);
});

on("select", "change", ({target}) => {
  all(".grouping").forEach((each, n) => each.hidden = n !== target.selectedIndex);
});

on("#copy", "click", ({target}) => {
  // The newer way to the clipboard is closed to pages on a plain web server.
  getSelection().selectAllChildren(document.querySelector("blockquote"));
  target.textContent = document.execCommand("copy") ? "Copied" : "Selected: copy it now";
});

on("input", "input", ({target}) => {
  const wanted = target.value.toLowerCase();
  for (const album of all(".album")) {
    const heading = album.querySelector("h3")?.textContent ?? "", figures = all("figure", album);
    figures.forEach(each => each.hidden = !`${heading}/${each.textContent}`.toLowerCase().includes(wanted));
    album.hidden = figures.every(each => each.hidden);
  }
});

const dialog = document.querySelector("dialog");
let enlarged;

function enlarge(image) {
  enlarged = image;
  const figure = image.parentNode.cloneNode(true), heading = image.closest(".album").querySelector("h3");
  if (heading) figure.querySelector("figcaption").prepend(`${heading.textContent}: `);
  dialog.replaceChildren(figure);
  if (!dialog.open) dialog.showModal();
}

on(".pictures img", "click", ({target}) => enlarge(target));
on(".pictures img", "keydown", ({target, key}) => key === "Enter" && enlarge(target));
on("dialog", "click", () => dialog.close());
addEventListener("keydown", ({key}) => {
  const step = {ArrowLeft: -1, ArrowRight: 1}[key];
  if (!dialog.open || !step) return;
  const images = all(".pictures figure:not([hidden]) img");
  enlarge(images[images.indexOf(enlarged) + step] ?? enlarged);
});
