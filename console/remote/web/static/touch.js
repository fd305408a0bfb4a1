// The console by finger. A tap is already a click; this adds swipes, a row of keys and the phone's keyboard.

const KEYS = { palette: "\x10", escape: "\x1b", up: "\x1b[A", down: "\x1b[B", enter: "\r" };
const PIXELS_A_NOTCH = 24; // of a swipe, for each notch of the mouse wheel that it stands for

export function enableTouch(terminal, type) {
  const field = terminal.querySelector("textarea");
  const keys = document.getElementById("keys");

  keys.onmousedown = (event) => event.preventDefault(); // the focus stays in the terminal
  for (const button of keys.querySelectorAll("[data-key]")) {
    button.onclick = () => type(KEYS[button.dataset.key]);
  }

  // The phone's keyboard comes only when it is asked for, or every tap would cover half of the screen.
  if (matchMedia("(pointer: coarse)").matches) field.inputMode = "none";
  document.getElementById("keyboard").onclick = () => {
    field.inputMode = field.inputMode === "none" ? "text" : "none";
    field.blur();
    field.focus();
  };
  visualViewport.onresize = () => {
    document.getElementById("screen").style.height = `${visualViewport.height * visualViewport.scale}px`;
    dispatchEvent(new Event("resize"));
  };

  let start, lastY;
  terminal.addEventListener("touchstart", ({ touches }) => {
    start = touches[0];
    lastY = start.clientY;
  });
  terminal.addEventListener("touchmove", ({ touches }) => {
    const notches = touches.length === 1 ? Math.trunc((lastY - touches[0].clientY) / PIXELS_A_NOTCH) : 0;
    lastY -= notches * PIXELS_A_NOTCH;
    const { clientX, clientY } = start;
    for (let turned = 0; turned < Math.abs(notches); turned++) {
      const notch = { deltaY: Math.sign(notches), deltaMode: WheelEvent.DOM_DELTA_LINE };
      start.target.dispatchEvent(new WheelEvent("wheel", { ...notch, clientX, clientY, bubbles: true }));
    }
  });
}
