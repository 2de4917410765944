import { randomUUID, type X509Certificate } from 'node:crypto';
import { mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { unescape } from 'node:querystring';
import { PlantbusError, quote, transientError } from '../../core/errors';
import { type CertificateSummary, summarize, thumbprintOf } from './certificates';
import { derItems, parseCertificates } from './file-formats';
import { contentsAt, filesAt } from './folders';
import { normalizeThumbprint } from './thumbprint';

/** A peer can show any number of certificates, so only the newest are kept. */
export const MAX_REJECTED = 100;

export interface RejectedCertificate extends CertificateSummary {
  rejectedAt: string;
}

export interface TrustedCertificate extends CertificateSummary {
  /** Each `host:port` that it is remembered for. */
  servers: string[];
}

export interface Remembered {
  /** Undefined once the trust in it has been taken back. */
  certificate: X509Certificate | undefined;
  /** False if it has only ever protected a login on an unsecured channel. */
  wasSecured: boolean;
}

interface TrustedFile {
  certificate: X509Certificate;
  file: string;
  isShared: boolean;
  server: string | undefined;
}

/**
 * Certificates on disk. Nothing is cached, so both threads can use a store, and a file that someone copies in counts at
 * the next attempt to connect.
 */
export class CertificateStore {
  readonly certificateFile: string;
  readonly privateKeyFile: string;

  constructor(readonly folder: string) {
    this.certificateFile = join(folder, 'own', 'certificate.der');
    this.privateKeyFile = join(folder, 'own', 'private-key.pem');
  }

  /** The store that all client connections share. */
  static ofClients(dataDir: string): CertificateStore {
    return new CertificateStore(join(dataDir, 'opcua', 'pki'));
  }

  /** By port, as clients know a server: it keeps its identity when the node is deleted and imported again. */
  static ofServer(dataDir: string, port: number): CertificateStore {
    return new CertificateStore(join(dataDir, 'opcua', 'servers', String(port)));
  }

  async hasOwn(): Promise<boolean> {
    return (await filesAt(dirname(this.certificateFile))).length > 0;
  }

  /** The two files appear together or not at all, and of two processes that start together the first wins. */
  async saveOwn(certificate: Buffer, privateKeyPem: string): Promise<void> {
    const staging = join(this.folder, `own-${randomUUID()}`);
    try {
      await mkdir(staging, { recursive: true });
      await writeFile(join(staging, 'certificate.der'), certificate, { flush: true });
      await writeFile(join(staging, 'private-key.pem'), privateKeyPem, { mode: 0o600, flush: true });
      await rename(staging, dirname(this.certificateFile));
    } catch (error) {
      if (!(await this.hasOwn())) throw this.unwritable(error);
    } finally {
      await rm(staging, { recursive: true, force: true }).catch(() => undefined);
    }
  }

  /** The content of each file in `trusted` or `issuers`: certificates and revocation lists. */
  async contents(list: 'trusted' | 'issuers'): Promise<Buffer[]> {
    return contentsAt(join(this.folder, list));
  }

  async remembered(endpoint: string): Promise<Remembered | undefined> {
    for (const wasSecured of [true, false]) {
      const [content] = await contentsAt(this.rememberedFile(endpoint, wasSecured));
      const certificate = content && parseCertificates(content)[0];
      if (certificate || content?.length === 0) return { certificate, wasSecured };
    }
    return undefined;
  }

  async remember(
    endpoint: string,
    { certificate, wasSecured }: Remembered & { certificate: X509Certificate },
  ): Promise<void> {
    await this.save(this.rememberedFile(endpoint, wasSecured), certificate.raw);
    await rm(this.rememberedFile(endpoint, !wasSecured), { force: true });
  }

  async reject(certificate: X509Certificate): Promise<void> {
    const file = this.fileIn('rejected', thumbprintOf(certificate));
    // The same one comes at every attempt, and flash memory wears.
    if ((await filesAt(file)).length > 0) return;
    await this.save(file, certificate.raw);
    for (const { thumbprint } of (await this.rejected()).slice(MAX_REJECTED)) {
      await rm(this.fileIn('rejected', thumbprint), { force: true });
    }
  }

  /** Newest first. */
  async rejected(): Promise<RejectedCertificate[]> {
    const found: RejectedCertificate[] = [];
    for (const file of await filesAt(join(this.folder, 'rejected'))) {
      const [content, stats] = await Promise.all([readFile(file), stat(file)]).catch(() => []);
      const [certificate] = content ? parseCertificates(content) : [];
      if (certificate && stats) found.push({ ...summarize(certificate), rejectedAt: stats.mtime.toISOString() });
    }
    return found.sort((a, b) => b.rejectedAt.localeCompare(a.rejectedAt));
  }

  /** Moves a rejected certificate to the trusted ones. */
  async approve(givenThumbprint: string): Promise<void> {
    const thumbprint = normalizeThumbprint(givenThumbprint);
    const [content] = /^[0-9A-F]{40}$/.test(thumbprint) ? await contentsAt(this.fileIn('rejected', thumbprint)) : [];
    if (!content) {
      throw new PlantbusError(
        'OPCUA_CERTIFICATE_NOT_FOUND',
        `No rejected certificate has the thumbprint ${quote(givenThumbprint)}. Try to connect, then look again.`,
      );
    }
    await this.save(this.fileIn('trusted', thumbprint), content);
    await rm(this.fileIn('rejected', thumbprint), { force: true });
  }

  async trust(certificate: X509Certificate): Promise<void> {
    await this.save(this.fileIn('trusted', thumbprintOf(certificate)), certificate.raw);
    await rm(this.fileIn('rejected', thumbprintOf(certificate)), { force: true });
  }

  /** Those in `trusted`, and those remembered from a first use. */
  async trusted(): Promise<TrustedCertificate[]> {
    const found = new Map<string, TrustedCertificate>();
    for (const { certificate, server } of await this.trustedFiles()) {
      const entry = found.get(thumbprintOf(certificate)) ?? { ...summarize(certificate), servers: [] };
      found.set(entry.thumbprint, entry);
      if (server) entry.servers.push(server);
    }
    return [...found.values()].sort((a, b) => a.subject.localeCompare(b.subject));
  }

  /** Moves a trusted or remembered certificate to the rejected ones. */
  async distrust(givenThumbprint: string): Promise<void> {
    const thumbprint = normalizeThumbprint(givenThumbprint);
    const files = (await this.trustedFiles()).filter(({ certificate }) => thumbprintOf(certificate) === thumbprint);
    if (!files[0]) {
      throw new PlantbusError(
        'OPCUA_CERTIFICATE_NOT_FOUND',
        `No trusted certificate has the thumbprint ${quote(givenThumbprint)}. Look at the list again.`,
      );
    }
    const shared = files.find(({ isShared }) => isShared);
    if (shared) {
      throw new PlantbusError(
        'OPCUA_CERTIFICATE_IN_BUNDLE',
        `The certificate shares its file with other certificates or revocation lists. Edit ${shared.file}.`,
      );
    }
    for (const { file, server } of files) {
      // With no file for the server, the next attempt would be a first use, and would trust it again.
      if (server) await this.save(file, Buffer.alloc(0));
      else await rm(file, { force: true }).catch((error: unknown) => Promise.reject(this.unwritable(error)));
    }
    await this.reject(files[0].certificate);
  }

  private async trustedFiles(): Promise<TrustedFile[]> {
    const found: TrustedFile[] = [];
    for (const list of ['trusted', 'first-use']) {
      for (const file of await filesAt(join(this.folder, list))) {
        const [content = Buffer.alloc(0)] = await contentsAt(file);
        const isShared = derItems(content, /./).length > 1;
        const server = list === 'first-use' ? serverOf(file) : undefined;
        found.push(...parseCertificates(content).map((certificate) => ({ certificate, file, isShared, server })));
      }
    }
    return found;
  }

  private fileIn(list: string, thumbprint: string): string {
    return join(this.folder, list, `${thumbprint}.der`);
  }

  private rememberedFile(endpoint: string, wasSecured: boolean): string {
    const { hostname, port } = new URL(endpoint);
    const server = `${encodeURIComponent(hostname.toLowerCase())}_${port || 4840}`;
    return join(this.folder, 'first-use', `${server}${wasSecured ? '' : '.login'}.der`);
  }

  private async save(file: string, content: Buffer): Promise<void> {
    const staging = join(this.folder, `${randomUUID()}.tmp`);
    try {
      await mkdir(dirname(file), { recursive: true });
      // So that the folder is there for whoever approves by moving a file.
      await mkdir(join(this.folder, 'trusted'), { recursive: true });
      await writeFile(staging, content, { flush: true });
      await rename(staging, file);
    } catch (error) {
      await rm(staging, { force: true }).catch(() => undefined);
      throw this.unwritable(error);
    }
  }

  private unwritable(error: unknown): PlantbusError {
    const { code } = error as NodeJS.ErrnoException;
    return transientError(
      'OPCUA_STORE_UNWRITABLE',
      `The certificate store cannot be written (${code}). Make room, and let Node-RED write to ${this.folder}.`,
    );
  }
}

/** Undoes `rememberedFile`. */
function serverOf(file: string): string {
  return unescape(basename(file).replace(/_(\d+)(\.login)?\.der$/, ':$1'));
}
