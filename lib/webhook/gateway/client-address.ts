import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import proxyAddress from 'proxy-addr';
import { messageOf, transientError } from '../../core/errors';
import { toFlag } from '../../settings/scalars';

export type AddressReader = (request: IncomingMessage) => string;

const peerAddress: AddressReader = (request) => request.socket.remoteAddress ?? '';

/**
 * `trustProxy` is a number of proxies, or a list of their addresses and subnets. `true` is one proxy: trusting the whole
 * of `X-Forwarded-For` would let a sender choose its own address.
 */
export function addressReader(trustProxy: string): AddressReader {
  const flag = trustProxy === '' ? false : toFlag(trustProxy);
  if (flag === false) return peerAddress;
  const hops = flag === true ? 1 : Number(trustProxy);
  const isTrusted = Number.isInteger(hops) ? (_: string, hop: number) => hop < hops : compileList(trustProxy);
  return (request) => {
    // Azure's proxies add the port.
    const address = proxyAddress(request, isTrusted)?.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
    return isIP(address) ? address : peerAddress(request);
  };
}

function compileList(list: string): (address: string, hop: number) => boolean {
  try {
    return proxyAddress.compile(list.split(/[\s,]+/).filter(Boolean));
  } catch (error) {
    throw transientError(
      'SETTING_INVALID',
      `The setting "trustProxy" is not valid (${messageOf(error)}). Give a number of proxies, or their addresses and subnets.`,
    );
  }
}
