const ua = require('node-opcua');

const [READ, WRITE, ERASE, APPEND] = [1, 2, 4, 8];

class Refusal extends Error {}

function refuseIf(condition, statusCode) {
  if (condition) throw new Refusal(statusCode);
}

const uint64 = (n) => ({ dataType: 'UInt64', arrayType: 'Scalar', value: [Math.floor(n / 2 ** 32), n % 2 ** 32] });

/** `handler(session, ...inputs)` gives the one output as a Variant, or nothing. It may throw a `Refusal`. */
function bind(method, handler) {
  method.bindMethod(async (inputs, context) => {
    try {
      const output = await handler(context.session, ...inputs.map(({ value }) => value));
      return { statusCode: ua.StatusCodes.Good, outputArguments: output ? [output] : [] };
    } catch (error) {
      if (!(error instanceof Refusal)) console.error(error);
      return { statusCode: ua.StatusCodes[error.message] ?? ua.StatusCodes.BadInternalError };
    }
  });
}

/**
 * The behaviour of FileType (Part 20, 4.2), in memory. Its `quirks`:
 *
 * - `limit`: the longest ByteString. A longer Read moves the position and then fails, as when the answer is encoded.
 * - `shortReads`: a Read gives from 1 to this many bytes. `endStatus`: answered instead of an empty ByteString.
 * - `size`: what Size says, or the status that it has. `readOnly`. `capacity`: the bytes that its disk holds.
 * - `refuse`: `{Method: status}`.
 * - `hold`: `{method, call}`. That call, counted from 1, waits for `proceed()`: before its work, or with `after`, after it.
 */
class SimulatedFile {
  handles = new Map();
  #pieces = [];
  #lastHandle = 0;

  constructor(node) {
    this.reset();
    for (const name of ['Open', 'Close', 'Read', 'Write', 'GetPosition', 'SetPosition']) this.serve(node, name);
    const show = (name, get) => {
      const timestamped_get = () => new ua.DataValue({ sourceTimestamp: new Date(), ...get() });
      node.getChildByName(name).bindVariable({ timestamped_get }, true);
    };
    show('Size', () => {
      const { size = this.length } = this.quirks;
      return typeof size === 'string' ? { statusCode: ua.StatusCodes[size] } : { value: uint64(size) };
    });
    show('OpenCount', () => ({ value: { dataType: 'UInt16', value: this.openCount } }));
    show('Writable', () => ({ value: { dataType: 'Boolean', value: !this.quirks.readOnly } }));
  }

  get content() {
    if (this.#pieces.length !== 1) this.#pieces = [Buffer.concat(this.#pieces)];
    return this.#pieces[0];
  }

  set content(bytes) {
    this.#pieces = [Buffer.from(bytes)];
    this.length = this.#pieces[0].length;
  }

  /** A handle ends with its session, and no sooner. */
  get openCount() {
    for (const [id, { session }] of this.handles)
      if (session.status !== 'active' && session.status !== 'new') this.handles.delete(id);
    return this.handles.size;
  }

  reset(content = '', quirks = {}) {
    this.proceed?.();
    Object.assign(this, { content, quirks, calls: {}, isHolding: false, longestPiece: 0 });
    this.handles.clear();
  }

  serve(node, name) {
    bind(node.getMethodByName(name), async (session, ...inputs) => {
      const { refuse, hold } = this.quirks;
      const call = (this.calls[name] = (this.calls[name] ?? 0) + 1);
      const isHeld = hold?.method === name && hold.call === call;
      this.authorize?.(session);
      refuseIf(refuse?.[name], refuse?.[name]);
      if (isHeld && !hold.after) await this.#hold();
      const output = this[name](session, ...inputs);
      if (isHeld && hold.after) await this.#hold();
      return output;
    });
  }

  Open(session, mode) {
    refuseIf(mode & WRITE && (this.quirks.readOnly || this.openCount > 0), 'BadNotWritable');
    refuseIf(this.openCount > 0 && [...this.handles.values()].some((other) => other.mode & WRITE), 'BadNotReadable');
    if (mode & ERASE) this.content = '';
    this.handles.set(++this.#lastHandle, { session, mode, position: mode & APPEND ? this.length : 0 });
    return { dataType: 'UInt32', value: this.#lastHandle };
  }

  Close(session, id) {
    this.#handle(session, id);
    this.handles.delete(id);
  }

  Read(session, id, length) {
    const { limit, shortReads, endStatus } = this.quirks;
    const handle = this.#handle(session, id, READ);
    const count = Math.min(length, shortReads ? 1 + ((this.calls.Read * 7919) % shortReads) : length);
    const value = this.content.subarray(handle.position, handle.position + count);
    handle.position += value.length;
    refuseIf(value.length > limit, 'BadEncodingLimitsExceeded');
    refuseIf(value.length === 0 && endStatus, endStatus);
    this.longestPiece = Math.max(this.longestPiece, value.length);
    return { dataType: 'ByteString', value };
  }

  Write(session, id, data) {
    const handle = this.#handle(session, id, WRITE);
    refuseIf(data.length > this.quirks.limit, 'BadEncodingLimitsExceeded');
    refuseIf(this.length + data.length > this.quirks.capacity, 'BadResourceUnavailable');
    refuseIf(handle.position !== this.length, 'BadNotSupported');
    this.#pieces.push(Buffer.from(data));
    handle.position = this.length += data.length;
    this.longestPiece = Math.max(this.longestPiece, data.length);
  }

  GetPosition(session, id) {
    return uint64(this.#handle(session, id).position);
  }

  SetPosition(session, id, [high, low]) {
    this.#handle(session, id).position = Math.min(high * 2 ** 32 + low, this.length);
  }

  #handle(session, id, mode) {
    const handle = this.handles.get(id);
    refuseIf(handle?.session !== session, 'BadInvalidArgument');
    refuseIf(mode && !(handle.mode & mode), 'BadInvalidState');
    return handle;
  }

  #hold() {
    this.isHolding = true;
    return new Promise((resolve) => (this.proceed = resolve));
  }
}

module.exports = { SimulatedFile, bind, refuseIf };
