// Prepares the page for textual.js, which draws the terminal and opens the socket when the window has loaded.

import { Errands } from "/static/errands.js";
import * as join from "/static/join.js";
import { enableTouch } from "/static/touch.js";

const terminal = document.getElementById("terminal");
const TICKET = `ticket ${location.pathname}`; // in sessionStorage, which is this tab's and outlasts a reload

terminal.dataset.sessionWebsocketUrl = `${location.origin.replace("http", "ws")}${location.pathname}/ws`;

// Small enough for the console's roomy layout of 140x40 to fit, but never too small to read.
terminal.dataset.fontSize = Math.max(11, Math.min(22, Math.floor(Math.min(innerWidth / 86, innerHeight / 54))));

// textual.js keeps its socket and its terminal to itself, so the socket is where the page can take part.
window.WebSocket = class extends WebSocket {
  #hasOpened = false;
  #isAdmitted = false;

  constructor(url) {
    super(`${url}&${new URLSearchParams({ ticket: sessionStorage.getItem(TICKET) ?? "", ...join.answers })}`);
    super.addEventListener("open", () => this.#opened());
    super.addEventListener("message", () => this.#admitted(), { once: true });
    super.addEventListener("close", (event) => this.#closed(event));
  }

  addEventListener(type, listener) {
    const errands = new Errands();
    const filtered = ({ data }) => {
      if (typeof data !== "string") return listener({ data: errands.run(data) });
      const [kind, value] = JSON.parse(data);
      if (kind === "ticket") sessionStorage.setItem(TICKET, value);
    };
    super.addEventListener(type, type === "message" ? filtered : listener);
  }

  #opened() {
    this.#hasOpened = true;
    enableTouch(terminal, (keys) => this.send(JSON.stringify(["stdin", keys])));
    terminal.querySelector("textarea").focus();
  }

  #admitted() {
    this.#isAdmitted = true;
    join.admitted();
  }

  async #closed({ code, reason }) {
    document.title = "Pitwatch";
    if (reason) join.forget(); // the server has ended it, so a reload should not go straight back
    if (reason && !this.#isAdmitted) join.refused({ code, reason });
    if (!reason) {
      document.querySelector("#again strong").textContent = "Connect again";
      document.getElementById("again").href = location.pathname;
    }
    document.getElementById("reason").textContent =
      reason || (this.#hasOpened ? "the connection was lost" : await whyNoSocket());
  }
};

async function whyNoSocket() {
  const answer = await fetch(`/why?origin=${encodeURIComponent(location.origin)}`).catch(() => null);
  return answer?.ok ? answer.text() : "the server does not answer";
}

// These stay the browser's. The terminal would send Ctrl+V as a key, and Ctrl+C would end the console.
addEventListener(
  "keydown",
  (event) => event.ctrlKey && ["c", "q", "r", "v"].includes(event.key.toLowerCase()) && event.stopPropagation(),
  { capture: true },
);

// The terminal corrects its canvas by this figure, which a browser that is emulating a phone gets wrong, so
// that the text comes out twice the size. Only a fractional ratio needs the correction.
if (Number.isInteger(devicePixelRatio)) delete ResizeObserverEntry.prototype.devicePixelContentBoxSize;

// The size of a cell is measured once, so the font has to be there first.
const start = window.onload;
window.onload = join.answers ? () => document.fonts.load('1em "Roboto Mono"').finally(start) : join.ask;
