const { X509Certificate } = require('node:crypto');
const ua = require('node-opcua');
const { SimulatedFile, bind, refuseIf } = require('../file-type');

const LISTS = ['trustedCertificates', 'trustedCrls', 'issuerCertificates', 'issuerCrls'];

/**
 * The trust list of Part 12, 7.8.2, for the users in `securityAdmins`. As in 1.05, AddCertificate takes no issuers.
 * Further quirks: `transactions`, and `lowerCase` for thumbprints.
 */
class SimulatedTrustList extends SimulatedFile {
  constructor(node, securityAdmins) {
    super(node);
    this.securityAdmins = securityAdmins;
    const { addressSpace } = node;
    this.Data = addressSpace.getExtensionObjectConstructor(addressSpace.findDataType('TrustListDataType'));
    for (const name of ['OpenWithMasks', 'CloseAndUpdate', 'AddCertificate', 'RemoveCertificate'])
      this.serve(node, name);
  }

  authorize(session) {
    refuseIf(session.channel.securityMode !== ua.MessageSecurityMode.SignAndEncrypt, 'BadSecurityModeInsufficient');
    refuseIf(!this.securityAdmins.includes(session.userIdentityToken.userName), 'BadUserAccessDenied');
  }

  Open(session, mode, masks = 15) {
    refuseIf(mode !== 1 && mode !== 6, 'BadNotSupported');
    refuseIf(this.openCount > 0, 'BadInvalidState');
    const chosen = LISTS.filter((_, bit) => masks & (1 << bit)).map((name) => [name, this.lists[name]]);
    const data = new this.Data({ specifiedLists: masks, ...Object.fromEntries(chosen) });
    const stream = new ua.BinaryStream(data.binaryStoreSize());
    data.encode(stream);
    this.content = stream.buffer;
    return super.Open(session, mode);
  }

  OpenWithMasks(session, masks) {
    return this.Open(session, 1, masks);
  }

  CloseAndUpdate(session, id) {
    this.Close(session, id);
    const data = new this.Data();
    data.decode(new ua.BinaryStream(this.content));
    const chosen = LISTS.filter((_, bit) => data.specifiedLists & (1 << bit)).map((name) => [name, data[name]]);
    const lists = validated({ ...(this.#stagedBy(session) ?? this.lists), ...Object.fromEntries(chosen) });
    if (this.quirks.transactions) this.transaction = { session, lists };
    else this.lists = lists;
    return { dataType: 'Boolean', value: this.quirks.transactions === true };
  }

  AddCertificate(session, der, isTrusted) {
    this.#refuseIfBusy(session);
    refuseIf(!isTrusted, 'BadCertificateInvalid');
    this.lists = validated({
      ...this.lists,
      trustedCertificates: [...this.lists.trustedCertificates, Buffer.from(der)],
    });
  }

  RemoveCertificate(session, thumbprint, isTrusted) {
    this.#refuseIfBusy(session);
    const name = isTrusted ? 'trustedCertificates' : 'issuerCertificates';
    const inCase = (text) => (this.quirks.lowerCase ? text : text.toUpperCase());
    const rest = this.lists[name].filter(
      (der) => inCase(ua.crypto_utils.makeSHA1Thumbprint(der).toString('hex')) !== thumbprint,
    );
    refuseIf(rest.length === this.lists[name].length, 'BadInvalidArgument');
    this.lists = validated({ ...this.lists, [name]: rest });
  }

  apply(session) {
    this.authorize(session);
    refuseIf(!this.#stagedBy(session), 'BadNothingToDo');
    Object.assign(this, { lists: this.transaction.lists, transaction: undefined });
  }

  #stagedBy(session) {
    return this.transaction?.session === session ? this.transaction.lists : undefined;
  }

  #refuseIfBusy(session) {
    refuseIf(this.openCount > 0, 'BadInvalidState');
    refuseIf(this.#stagedBy(session), 'BadTransactionPending');
  }
}

function validated(lists) {
  const all = [...lists.trustedCertificates, ...lists.issuerCertificates].map((der) => new X509Certificate(der));
  for (const certificate of all) {
    refuseIf(Date.parse(certificate.validTo) < Date.now(), 'BadCertificateInvalid');
    refuseIf(!all.some(({ subject }) => subject === certificate.issuer), 'BadCertificateChainIncomplete');
  }
  return lists;
}

/** The model does the checks of roles itself, so that a refusal comes from the method, as on most servers. */
function liftRestrictions(node) {
  node._rolePermissions = node._accessRestrictions = undefined;
  for (const child of node.getAggregates()) liftRestrictions(child);
}

module.exports = (plant, { securityAdmins = ['admin'] } = {}) => {
  const configuration = plant.addressSpace.findNode(ua.makeNodeId(ua.ObjectIds.ServerConfiguration));
  liftRestrictions(configuration);
  const node = configuration.certificateGroups.defaultApplicationGroup.trustList;
  const list = new SimulatedTrustList(node, securityAdmins);
  let rejected = [];
  bind(configuration.getMethodByName('ApplyChanges'), (session) => list.apply(session));
  bind(configuration.getMethodByName('GetRejectedList'), (session) => {
    list.authorize(session);
    return { dataType: 'ByteString', arrayType: 'Array', value: rejected };
  });

  function resetTrustList(lists = {}, quirks = {}) {
    list.reset('', quirks);
    list.transaction = undefined;
    list.lists = Object.fromEntries(LISTS.map((name) => [name, lists[name] ?? []]));
    rejected = lists.rejected ?? [];
  }
  resetTrustList();

  return {
    resetTrustList,
    trustLists: () => list.lists,
    trustListState: () => ({ openCount: list.openCount, calls: list.calls }),
    lockTrustList: () => void list.handles.set(0, { session: { status: 'active' }, mode: 2 }),
  };
};
