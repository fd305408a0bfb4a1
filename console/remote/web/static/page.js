// Prepares the page for textual.js, which draws the terminal and opens the socket when the window has loaded.

const terminal = document.getElementById("terminal");
terminal.dataset.sessionWebsocketUrl = `${location.origin.replace("http", "ws")}${location.pathname}/ws`;

// Small enough for the console's roomy layout of 140x40 to fit, but never too small to read.
terminal.dataset.fontSize = Math.max(12, Math.min(22, Math.floor(Math.min(innerWidth / 86, innerHeight / 54))));

// textual.js keeps its socket to itself, and would not say why it closed.
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("open", () => terminal.querySelector("textarea").focus());
    this.addEventListener("close", (event) => {
      document.getElementById("reason").textContent = event.reason || "the connection was lost";
    });
  }
};

// The size of a cell is measured once, so the font has to be there first.
const start = window.onload;
window.onload = () => document.fonts.load('1em "Roboto Mono"').finally(start);
