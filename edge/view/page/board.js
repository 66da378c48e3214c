// What the page knows of the board, and the console commands that it types.
import { joined } from "./bytes.js";
import { HELLO, Splitter, TURNS, topicsOf, tracesOf, VERSION } from "./frames.js";

const STATES = ["IDLE", "ARMED", "FAULT", "PUSHING"];
const STALE_MS = 500;
const WATCH_MS = 50;
const HELLO_MS = 400;
const SILENCE_MS = 1000; // a hello begins the message anew, so a stream that is only slow must not get one
const STOP_AGAIN_MS = 250;
const REPLY_MS = 1500;
const ENQUIRY_MS = 2500;
const MOST_UNDER_WAY = 3; // frames, before the board waits for an acknowledgement
const DRIFT = 2e-4; // between two quartz clocks, at most
const LONGEST_LINE = 78;
const ERASE_LINE = "\x15";

/** @typedef {{lines: string[], isLong: boolean, resolve: (lines: string[]) => void, reject: (why: Error) => void}} Asked */

export class Board {
  /** @type {Partial<Topics>} */
  topics = {};
  /** @type {import("./frames.js").Frame | null} */
  frame = null;
  /** When Stop was pressed, until the board is seen to have stopped. */
  stoppingSince = 0;
  /** When the last reply's first line came, after the echo of the command. */
  replyBeganAt = 0;
  /** The greatest age that the state has reached, since whoever wants to know set this to 0. */
  oldestMs = 0;
  /** @type {{[Name in keyof Happenings]?: ((what: Happenings[Name]) => void)[]}} */
  #listeners = {};
  /** @type {Asked[]} */
  #asked = [];
  /** @type {Uint8Array[] | null} */
  #pieces = null;
  #hasGap = true;
  /** The page's clock less the board's, in the frame that came quickest. */
  #lagMs = Infinity;
  /** Frames of this run. The first few may have lain in a buffer since before this page, so their age is unknown. */
  #count = 0;
  #frameAt = -Infinity;
  #helloAt = -Infinity;
  #textAt = 0;
  #stopAt = 0;

  /** @param {import("./cables.js").Cable} cable */
  constructor(cable) {
    this.cable = cable;
    const splitter = new Splitter(
      (line) => this.#takeLine(line),
      (frame) => this.#takeFrame(frame),
    );
    cable.onBytes = (bytes) => splitter.take(bytes);
    cable.onChange = () => {
      this.#giveUp("the connection to the board was broken");
      this.#hasGap = true;
      this.#frameAt = this.#helloAt = -Infinity;
      this.#watch();
    };
    setInterval(() => this.#watch(), WATCH_MS);
  }

  /**
   * @template {keyof Happenings} Name
   * @param {Name} name
   * @param {(what: Happenings[Name]) => void} listener
   */
  on(name, listener) {
    this.#listeners[name] ??= [];
    this.#listeners[name].push(listener);
  }

  /**
   * @template {keyof Happenings} Name
   * @param {Name} name
   * @param {Happenings[Name]} what
   */
  #tell(name, what) {
    for (const listener of this.#listeners[name] ?? []) listener(what);
  }

  /** The board's clock now. */
  get ms() {
    return performance.now() - this.#lagMs;
  }

  /** Age goes by the board's clock, since a frame that sat in a buffer is old when it arrives. */
  get state() {
    const isFresh = this.frame && this.ms - this.frame.ms <= STALE_MS && performance.now() - this.#frameAt <= STALE_MS;
    const isTrusted = this.#count > MOST_UNDER_WAY && !this.isOtherVersion;
    return (isFresh && isTrusted && this.frame && STATES[this.frame.state]) || "UNKNOWN";
  }

  /** A question may come before the first step. */
  get isGuiding() {
    return Boolean(this.topics.step || this.topics.question);
  }

  get isOtherVersion() {
    return (this.topics.setup?.version ?? VERSION) !== VERSION;
  }

  /** Whether the wearer, the settings and the rest of `topics` can be relied on. */
  get isCurrent() {
    return this.state !== "UNKNOWN" && !this.#hasGap;
  }

  /**
   * Types a command, and gives the lines of its reply.
   * @param {string} line
   * @param {boolean} isLong it asks questions, so that nothing else may be typed meanwhile
   * @returns {Promise<string[]>}
   */
  async ask(line, isLong = false) {
    if (this.state === "UNKNOWN") throw new Error("the board does not answer");
    if (this.isGuiding || this.#asked.some((asked) => asked.isLong)) throw new Error("a calibration is running");
    this.type(line);
    return new Promise((resolve, reject) => this.#asked.push({ lines: [], isLong, resolve, reject }));
  }

  /**
   * A line that gets no reply of its own, such as the answer to a question.
   * @param {string} line
   */
  type(line) {
    if (/[^ -~]/.test(line)) throw new Error("the board takes only plain letters, digits and punctuation");
    if (line.length > LONGEST_LINE) throw new Error(`that is ${line.length - LONGEST_LINE} characters too long`);
    this.#textAt = performance.now();
    this.cable.write(new TextEncoder().encode(`${ERASE_LINE}${line}\r`));
  }

  /** Waits for nothing, and is sent again until the board is seen to have stopped. */
  stop() {
    this.type("stop");
    this.#stopAt = performance.now();
    this.stoppingSince ||= this.#stopAt;
    if (this.state !== "UNKNOWN") this.#asked.push({ lines: [], isLong: false, resolve() {}, reject() {} });
  }

  #watch() {
    const now = performance.now();
    this.oldestMs = Math.max(this.oldestMs, this.ms - (this.frame?.ms ?? 0));
    if (!this.cable.trouble) {
      // Before the first frame, repeating it would crowd out the enquiry below.
      if (this.frame && this.stoppingSince && now - this.#stopAt > STOP_AGAIN_MS) this.stop();
      if (now - this.#frameAt > SILENCE_MS) this.#hello();
      // A board whose controller cannot start has no stream, but its console says why.
      if (now - Math.max(this.#frameAt, this.#textAt) > ENQUIRY_MS) this.type("status");
    }
    if (now - this.#textAt > REPLY_MS && (!this.frame?.isBusy || now - this.#frameAt > REPLY_MS)) {
      this.#giveUp("the board's reply did not arrive");
    }
    this.#tell("tick", null);
  }

  #hello() {
    if (performance.now() - this.#helloAt < HELLO_MS) return;
    this.#helloAt = performance.now();
    this.cable.write(HELLO);
  }

  /** @param {string} why */
  #giveUp(why) {
    for (const asked of this.#asked.splice(0)) asked.reject(new Error(why));
  }

  /** @param {string} line */
  #takeLine(line) {
    if (line.startsWith("*")) return this.#tell("event", line);
    this.#textAt = performance.now();
    if (this.state === "UNKNOWN" && /^(cause| {8})/.test(line)) this.#tell("cause", line);
    if (this.#asked[0]?.lines.length === 1) this.replyBeganAt = this.#textAt;
    if (line === "ok") return this.#asked[0]?.resolve(this.#asked.shift()?.lines ?? []);
    if (!line.startsWith("error: ")) return void this.#asked[0]?.lines.push(line);
    // A cause that is too long for one line comes whole, and indented, before it.
    const asked = this.#asked.shift();
    const brief = line.slice("error: ".length);
    const before = asked?.lines.map((text) => text.trim()).join(" ") ?? "";
    const start = before.lastIndexOf(brief.replace(/\.\.\.$/, "").slice(0, 30));
    asked?.reject(new Error(start >= 0 && asked.lines.at(-1)?.startsWith("  ") ? before.slice(start) : brief));
  }

  /** @param {import("./frames.js").Frame} frame */
  #takeFrame(frame) {
    const now = performance.now();
    const last = this.frame;
    this.cable.write(Uint8Array.of(0x80 + frame.turn));
    if (!last || frame.run !== last.run || frame.ms < last.ms) {
      this.#lagMs = Infinity;
      this.#count = 0;
      this.#hasGap = true;
      this.#tell("restart", null);
    }
    if (frame.turn !== ((last?.turn ?? NaN) + 1) % TURNS) {
      this.#hasGap = true;
      this.#pieces = null;
    }
    this.#lagMs = Math.min(now - frame.ms, this.#lagMs + DRIFT * Math.max(frame.ms - (last?.ms ?? 0), 0));
    this.frame = frame;
    this.#count++;
    this.#frameAt = now;
    const isAfterStop = frame.ms + this.#lagMs > this.stoppingSince;
    if (isAfterStop && !frame.isBusy && ["IDLE", "FAULT"].includes(this.state)) this.stoppingSince = 0;

    if (frame.isFirst) this.#pieces = [];
    this.#pieces?.push(frame.piece);
    if (frame.isLast && this.#pieces) this.#takeMessage(joined(this.#pieces));
    if (this.#hasGap && (frame.isLast || !this.#pieces)) this.#hello();
  }

  /** @param {Uint8Array} message */
  #takeMessage(message) {
    /** @type {Partial<Topics>} */
    const news = topicsOf(message);
    if (news.setup) this.#hasGap = false;
    if (this.#hasGap) return;
    const before = this.topics;
    this.topics = { ...before, ...news };
    const setup = this.topics.setup;
    if (!setup || this.isOtherVersion) return;
    for (const name of /** @type {(keyof Topics)[]} */ (Object.keys(news))) {
      const isNew = name === "channel" || JSON.stringify(news[name]) !== JSON.stringify(before[name]);
      if (isNew) this.#tell(name, news[name] ?? null);
    }
    this.#tell("traces", tracesOf(message, setup.channels.length, setup.joints.length));
  }
}
