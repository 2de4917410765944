/**
 * On Node.js 20, loading node-opcua generates a 4096-bit RSA key, which takes seconds of CPU and far longer on a small
 * gateway, only to print whether PKCS #1 v1.5 works. It leaves that out on later versions, and so it does here.
 */
const version = Object.getOwnPropertyDescriptor(process, 'version') ?? {};
Object.defineProperty(process, 'version', { ...version, value: process.version.replace(/^v2[01]\./, 'v22.') });
process.nextTick(() => Object.defineProperty(process, 'version', version));

export {};
