// What the console asks of the browser, in OSC sequences: to set the title, to copy, and to save a file.

const START = "\x1b]";
const END = "\x07";
const uncopied = document.getElementById("uncopied");

// Until it is used, a sequence is held as a string with one character for each byte.
const bytesOf = (held) => Uint8Array.from(held, (byte) => byte.charCodeAt(0));
const textOf = (held) => new TextDecoder().decode(bytesOf(held));

export class Errands {
  #sequence = null; // the pieces so far of one that has started
  #escape = ""; // the last byte of the previous frame, if it may be the first of a sequence

  // Carries out the sequences in a frame, and returns the rest for the terminal.
  run(frame) {
    let rest = this.#escape + Array.from(new Uint8Array(frame), (byte) => String.fromCharCode(byte)).join("");
    this.#escape = rest.endsWith(START[0]) ? START[0] : "";
    rest = rest.slice(0, rest.length - this.#escape.length);
    let shown = "";
    while (rest) {
      const mark = this.#sequence ? END : START;
      const at = rest.indexOf(mark);
      const piece = at < 0 ? rest : rest.slice(0, at);
      if (this.#sequence) this.#sequence.push(piece);
      else shown += piece;
      if (at < 0) break;
      if (this.#sequence) carryOut(this.#sequence.join(""));
      this.#sequence = this.#sequence ? null : [];
      rest = rest.slice(at + mark.length);
    }
    return bytesOf(shown).buffer;
  }
}

function carryOut(sequence) {
  const [start, name] = sequence.match(/^(?:2;|52;c;|1337;File=name=([^:]*):)/) ?? [""];
  const value = sequence.slice(start.length);
  if (start === "2;") document.title = textOf(value) || "Pitwatch";
  else if (start === "52;c;") copy(textOf(atob(value)));
  else if (name) save(textOf(atob(name)), bytesOf(atob(value)));
}

function save(name, bytes) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Plain HTTP has no `navigator.clipboard`. The older way works just after a key or a click, in most browsers.
async function copy(text) {
  const fill = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("copy", fill, { capture: true });
  let isCopied = document.execCommand("copy");
  removeEventListener("copy", fill, { capture: true });
  isCopied ||= await navigator.clipboard?.writeText(text).then(() => true, () => false);
  if (isCopied) return backToTheConsole();
  uncopied.hidden = false;
  uncopied.querySelector("textarea").value = text;
  uncopied.querySelector("textarea").select();
}

function backToTheConsole() {
  uncopied.hidden = true;
  document.querySelector("#terminal textarea").focus();
}

document.getElementById("copy").onclick = () => copy(uncopied.querySelector("textarea").value);
document.getElementById("close").onclick = backToTheConsole;
uncopied.onkeydown = (event) => event.key === "Escape" && backToTheConsole();
