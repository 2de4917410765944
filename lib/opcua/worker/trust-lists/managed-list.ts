/** The changes that can be made to a server's trust list (Part 12, 7.8.2). */
import { crypto_utils, DataType, type VariantOptions } from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import { parseCertificates } from '../../pki/file-formats';
import { hasStatus } from '../../status';
import { DEFAULT_TRUST_LIST, LISTS, type Store } from '../../trust-lists';
import { nodeIdText } from '../address-space/node-ids';
import type { FileObject } from '../files/file-object';
import type { Job } from '../job';
import { configuredIdentity, generatedIdentity } from '../security/own-certificate';
import { TrustList } from '../security/trust-list';
import { describeCertificate, type Material } from './entries';
import { type Lists, NOT_OFFERED, readLists, writeLists } from './list-file';
import { noteStaged, stagedIn } from './transaction';

export class ManagedList {
  private readonly key: string;

  constructor(
    private readonly job: Job,
    private readonly file: FileObject,
    private readonly allowLockout: boolean,
  ) {
    this.key = nodeIdText(file.nodeId);
  }

  /** Each certificate goes to `store`, except that those above another in its chain go to the issuers. */
  async add({ certificates, crls }: Material, store: Store): Promise<boolean> {
    const before = await this.current();
    const after = Object.fromEntries(LISTS.map((name) => [name, [...before[name]]])) as Lists;
    const put = (list: Buffer[], der: Buffer): unknown => has(list, der) || list.push(der);
    for (const der of certificates) {
      if (!issuesAnother(der, certificates)) put(after[`${store}Certificates`], der);
      else if (!has(after.trustedCertificates, der)) put(after.issuerCertificates, der);
    }
    for (const crl of crls) {
      const isOfTrusted = after.trustedCertificates.some((der) => hasSigned(der, crl));
      put(isOfTrusted ? after.trustedCrls : after.issuerCrls, crl);
    }
    const changed = LISTS.filter((name) => after[name].length > before[name].length);
    const added = changed.flatMap((name) => after[name].slice(before[name].length));
    const isWaiting = stagedIn(this.job.session, this.key) !== undefined;
    if (added.length === 0) return isWaiting;
    const isSingle = added.length === 1 && changed[0] === `${store}Certificates`;
    if (isSingle && !isWaiting && (await this.addSingle(added[0] as Buffer, store))) return false;
    return this.write(before, Object.fromEntries(changed.map((name) => [name, after[name]])));
  }

  async remove(thumbprint: string, store: Store): Promise<boolean> {
    const before = await this.current();
    const name = `${store}Certificates` as const;
    const rest = before[name].filter((der) => describeCertificate(der).thumbprint !== thumbprint);
    const isListed = rest.length < before[name].length;
    if (isListed && stagedIn(this.job.session, this.key)) return this.write(before, { [name]: rest });
    await this.refuseLockout(before, { ...before, [name]: rest });
    const call = (value: string): Promise<unknown> =>
      this.file.call(this.job, 'RemoveCertificate', [{ dataType: DataType.String, value }, flag(store)], 'idempotent');
    try {
      await call(thumbprint);
    } catch (error) {
      if (isListed && hasStatus(error, ...NOT_OFFERED)) return this.write(before, { [name]: rest });
      if (!isListed || !hasStatus(error, 'BadInvalidArgument')) throw error;
      // The standard does not say in which case a thumbprint is written, and some servers compare it as text.
      await call(thumbprint.toLowerCase());
    }
    return false;
  }

  async replace(lists: Partial<Lists>): Promise<boolean> {
    return this.write(await this.current(), lists);
  }

  /** A server goes on giving the old lists until the new ones are applied, so a second change would undo the first. */
  private async current(): Promise<Lists> {
    return { ...(await readLists(this.job, this.file)), ...stagedIn(this.job.session, this.key) };
  }

  /** False if the list must be written instead: the method is optional, and since 1.05 it takes no issuers. */
  private async addSingle(value: Buffer, store: Store): Promise<boolean> {
    const inputs = [{ dataType: DataType.ByteString, value }, flag(store)];
    try {
      await this.file.call(this.job, 'AddCertificate', inputs, 'idempotent');
      return true;
    } catch (error) {
      if (hasStatus(error, ...NOT_OFFERED) || (store === 'issuer' && hasStatus(error, 'BadCertificateInvalid')))
        return false;
      throw error;
    }
  }

  private async write(before: Lists, lists: Partial<Lists>): Promise<boolean> {
    await this.refuseLockout(before, { ...before, ...lists });
    const isApplyRequired = await writeLists(this.job, this.file, lists);
    if (isApplyRequired) noteStaged(this.job.session, this.key, lists);
    return isApplyRequired;
  }

  /** The server would close our session, and only someone at the machine could let us in again. */
  private async refuseLockout(before: Lists, after: Lists): Promise<void> {
    if (this.allowLockout || this.key !== DEFAULT_TRUST_LIST) return;
    const { options } = this.job.session;
    const own = (await configuredIdentity(options)) ?? (await generatedIdentity(options.dataDir));
    const trustsUs = (lists: Lists): boolean => {
      const trusted = [...lists.trustedCertificates, ...lists.trustedCrls];
      const list = new TrustList(trusted, [...lists.issuerCertificates, ...lists.issuerCrls]);
      const chain = list.chainOf(own.certificate, own.chain);
      return chain.some((certificate) => list.includes(certificate)) && !list.revokedIn(chain);
    };
    if (!trustsUs(before) || trustsUs(after)) return;
    throw new PlantbusError(
      'OPCUA_TRUSTLIST_LOCKOUT',
      "The server would no longer trust this connection's own certificate, so nothing was changed. " +
        'Keep it in the trusted list, or allow the lockout in the node.',
    );
  }
}

function flag(store: Store): VariantOptions {
  return { dataType: DataType.Boolean, value: store === 'trusted' };
}

function has(list: Buffer[], der: Buffer): boolean {
  return list.some((entry) => entry.subarray(0, der.length).equals(der));
}

/** By signature instead of by place, since tools save a chain in either order. */
function issuesAnother(der: Buffer, among: Buffer[]): boolean {
  const [issuer] = parseCertificates(der);
  if (!issuer?.ca) return false;
  const others = among.filter((other) => !other.equals(der)).flatMap(parseCertificates);
  return others.some((other) => other.issuer === issuer.subject && other.verify(issuer.publicKey));
}

function hasSigned(certificate: Buffer, crl: Buffer): boolean {
  try {
    return crypto_utils.verifyCertificateRevocationListSignature(crl, certificate);
  } catch {
    return false;
  }
}
