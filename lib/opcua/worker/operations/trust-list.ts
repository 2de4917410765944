import { PlantbusError } from '../../../core/errors';
import { isRecord } from '../../../core/records';
import { LISTS, type TrustListRequest } from '../../trust-lists';
import { FileObject } from '../files/file-object';
import type { Job } from '../job';
import { describeCertificate, describeCrl, invalid, materialIn } from '../trust-lists/entries';
import { type Lists, readLists } from '../trust-lists/list-file';
import { ManagedList } from '../trust-lists/managed-list';
import { explainRefusal } from '../trust-lists/refusals';
import { applyChanges, callConfiguration } from '../trust-lists/transaction';

type Outcome = { payload: unknown } | { applyChangesRequired: boolean };

export async function trustList(job: Job, request: TrustListRequest): Promise<Outcome> {
  if (!job.session.channel.isEncrypted) {
    throw new PlantbusError(
      'OPCUA_TRUSTLIST_NOT_ENCRYPTED',
      "A trust list is managed only over an encrypted session. Set the connection's security mode to SignAndEncrypt.",
    );
  }
  try {
    return await act(job, request);
  } catch (error) {
    throw explainRefusal(error);
  }
}

async function act(job: Job, request: TrustListRequest): Promise<Outcome> {
  const { action, nodeId, store, payload, thumbprint } = request;
  const managed = async (): Promise<ManagedList> =>
    new ManagedList(job, await FileObject.find(job, nodeId), request.allowLockout);
  switch (action) {
    case 'read': {
      const names = LISTS.filter((name) => request.lists.length === 0 || request.lists.includes(name));
      const lists = await readLists(job, await FileObject.find(job, nodeId), names);
      const entries = names.map((name) => [name, lists[name].map(isCrls(name) ? describeCrl : describeCertificate)]);
      return { payload: Object.fromEntries(entries) };
    }
    case 'add': {
      const material = materialIn(payload, 'msg.payload');
      if (material.certificates.length + material.crls.length === 0) throw invalid('msg.payload is an empty list');
      return { applyChangesRequired: await (await managed()).add(material, store) };
    }
    case 'remove':
      return { applyChangesRequired: await (await managed()).remove(thumbprint, store) };
    case 'replace': {
      const lists = listsIn(request);
      return { applyChangesRequired: await (await managed()).replace(lists) };
    }
    case 'apply':
      await applyChanges(job);
      return { applyChangesRequired: false };
    case 'rejected': {
      const rejected = [await callConfiguration(job, 'GetRejectedList')].flat();
      return { payload: rejected.filter((der) => Buffer.isBuffer(der)).map(describeCertificate) };
    }
  }
}

/** A list that is missing is never taken for an empty one, since that would clear it. */
function listsIn({ payload, lists: chosen }: TrustListRequest): Partial<Lists> {
  const given = isRecord(payload) ? payload : {};
  const names = chosen.length > 0 ? chosen : LISTS.filter((name) => name in given);
  const missing = names.length === 0 ? LISTS.join(' or ') : names.find((name) => (given[name] ?? null) === null);
  if (missing) {
    const message = `msg.payload has no ${missing}. Give each list that is to be replaced; an empty array clears it.`;
    throw new PlantbusError('OPCUA_TRUSTLIST_INPUT_INVALID', message);
  }
  const entries = names.map((name) => {
    const { certificates, crls } = materialIn(given[name], `msg.payload.${name}`);
    const [wanted, other] = isCrls(name) ? [crls, certificates] : [certificates, crls];
    if (other.length > 0)
      throw invalid(`msg.payload.${name} holds a ${isCrls(name) ? 'certificate' : 'revocation list'}`);
    return [name, [...new Map(wanted.map((der) => [der.toString('base64'), der])).values()]];
  });
  return Object.fromEntries(entries) as Partial<Lists>;
}

function isCrls(name: string): boolean {
  return name.endsWith('Crls');
}
