const net = require('node:net');
const { onCleanup } = require('./cleanup');
const { freePort } = require('./ports');

/** A TCP relay on loopback that misbehaves as a plant network does. */
class Relay {
  /** Connections accepted so far. */
  accepted = 0;
  /** Pieces of data that it has swallowed so far. */
  swallowed = 0;
  #links = new Set();
  #blocked = { toServer: false, toClient: false };
  #isRefusing = false;
  #delayMs = 0;
  #cutAfter;
  #forgery;
  #held;

  constructor(port, targetPort) {
    this.port = port;
    this.server = net.createServer({ noDelay: true }, (client) => this.#accept(client, targetPort));
  }

  /** Swallows all data while the sockets stay open. New connections are accepted and never answered. */
  goSilent() {
    this.#blocked = { toServer: true, toClient: true };
  }

  /** Requests reach the server, and its answers are lost. */
  dropReplies() {
    this.#blocked = { toServer: false, toClient: true };
  }

  /** Closes every connection, and each new one at once. */
  cut() {
    this.#isRefusing = true;
    for (const link of this.#links) link.destroy();
  }

  /** Keeps all data back, until the function that it gives is called. */
  hold() {
    let release;
    this.#held = new Promise((resolve) => (release = resolve));
    return release;
  }

  delay(ms) {
    this.#delayMs = ms;
  }

  /** Passes only the first bytes of the server's next data, then closes that connection. */
  cutNextFrame(bytes = 5) {
    this.#cutAfter = bytes;
  }

  /** Changes these bytes in the server's unencrypted answers, each time they come. Both are hex, of one length. */
  forge(genuine, forged) {
    this.#forgery = [genuine, forged].map((hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex'));
  }

  /** Makes this short text undecodable, by claiming that it is 2 GiB long. */
  garble(text) {
    const [length, bytes] = [Buffer.from([text.length]), Buffer.from(text)].map((part) => part.toString('hex'));
    this.forge(`${length}000000 ${bytes}`, `ffffff7f ${bytes}`);
  }

  /** Works again. A connection that has lost data stays silent, since TCP never delivers a stream with a hole. */
  restore() {
    this.#blocked = { toServer: false, toClient: false };
    this.#isRefusing = false;
    this.#delayMs = 0;
  }

  close() {
    this.cut();
    return new Promise((resolve) => this.server.close(resolve));
  }

  #accept(client, targetPort) {
    this.accepted++;
    if (this.#isRefusing) return void client.destroy();
    const server = net.connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    const link = { destroy: () => [client, server].forEach((socket) => socket.destroy()) };
    this.#links.add(link);
    this.#forward(client, server, 'toServer', link);
    this.#forward(server, client, 'toClient', link);
  }

  #forward(from, to, direction, link) {
    let hasHole = false;
    let queue = Promise.resolve();
    const inOrder = (action) => {
      const due = this.#delayMs > 0 && new Promise((resolve) => setTimeout(resolve, this.#delayMs));
      queue = queue.then(() => Promise.all([due, this.#held])).then(action);
    };
    from.on('data', (data) => {
      hasHole ||= this.#blocked[direction];
      if (hasHole) return void this.swallowed++;
      if (direction === 'toClient' && this.#forgery) replaceIn(data, ...this.#forgery);
      if (direction === 'toClient' && this.#cutAfter !== undefined) {
        const start = data.subarray(0, this.#cutAfter);
        this.#cutAfter = undefined;
        hasHole = true;
        inOrder(() => to.end(start, link.destroy));
      } else {
        inOrder(() => to.write(data));
      }
    });
    from.on('error', () => from.destroy());
    from.on('close', () => {
      if (to.destroyed) this.#links.delete(link);
      else if (!this.#blocked[direction]) inOrder(() => to.end());
    });
  }
}

function replaceIn(data, genuine, forged) {
  for (let at; (at = data.indexOf(genuine)) >= 0;) forged.copy(data, at);
}

async function startRelay(targetPort) {
  const relay = new Relay(await freePort(), targetPort);
  await new Promise((resolve) => relay.server.listen(relay.port, '127.0.0.1', resolve));
  onCleanup(() => relay.close());
  return relay;
}

module.exports = { startRelay };
