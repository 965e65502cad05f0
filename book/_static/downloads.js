// Browsers ignore `download` on a link from one file on disk to another, and may show the notebook
// as text. So on disk the links point to the copies that the page carries.
"use strict";

if (location.protocol === "file:") {
  const copies = JSON.parse(document.getElementById("notebook-copies").textContent);
  for (const [kind, text] of Object.entries(copies)) {
    const notebook = new Blob([text], { type: "application/x-ipynb+json" });
    document.getElementById(`download-${kind}`).href = URL.createObjectURL(notebook);
  }
}
