/** Finds the nodes that a flow names, and converts their values with the client's codec. */
import * as ua from 'node-opcua';
import { messageOf, quote } from '../../../core/errors';
import { looksLikeAddress, type NodeAddress, parseAddress, type PathStep } from '../../address';
import { StatusError } from '../../status';
import { toNodeId } from '../address-space/node-ids';
import { variantToPlain } from '../codec/decode';
import { type Encoding, plainToVariant } from '../codec/encode';
import { Misfit } from '../codec/types';
import { LocalTypes } from './local-types';

export interface Declared {
  dataType: ua.NodeId;
  valueRank: number;
}

export class Space {
  readonly types: LocalTypes;
  readonly objects: ua.UAObject;
  private readonly encoding: Encoding;
  private readonly paths = new WeakMap<ua.BaseNode, string>();

  constructor(
    readonly addressSpace: ua.AddressSpace,
    readonly namespace: ua.Namespace,
  ) {
    this.types = new LocalTypes(addressSpace);
    this.objects = addressSpace.rootFolder.objects;
    this.paths.set(this.objects, '');
    this.encoding = { known: this.types, namespaces: (uri) => this.indexOf(uri) };
  }

  /** Takes any address, a bare string identifier of our namespace, or browse names joined by dots. */
  find(text: string): ua.BaseNode {
    const node = looksLikeAddress(text) ? this.byAddress(text) : this.byName(text);
    if (node) return node;
    const message = `The server has no node ${quote(text)}. Add it first, or name it like Line1.Oven.Setpoint or ns=2;s=Line1.Oven.Setpoint.`;
    throw new StatusError('OPCUA_SERVER_NODE_UNKNOWN', 'BadNodeIdUnknown', message);
  }

  variable(text: string): ua.UAVariable {
    const node = this.find(text);
    if (node.nodeClass === ua.NodeClass.Variable && node.nodeId.namespace !== 0) return node as ua.UAVariable;
    throw wrongNode(`${quote(text)} is not a variable of the model. Name one that is`);
  }

  /** The id of a new node. Without a namespace it is in ours. */
  newNodeId(text: string): ua.NodeId {
    const bare = { namespace: 0, identifier: `s=${text}` };
    const address = looksLikeAddress(text) ? (parseAddress(text) as NodeAddress) : bare;
    const { index, namespaceUri } = this.namespace;
    if ([0, index, namespaceUri].includes(address.namespace)) return toNodeId(index, address.identifier);
    throw wrongNode(`${quote(text)} is not in the server's namespace, ${namespaceUri}. Leave the namespace out`);
  }

  /** The browse names from Objects, joined by dots. */
  pathOf(node: ua.BaseNode): string {
    const known = this.paths.get(node);
    if (known !== undefined) return known;
    const name = node.browseName.name ?? '';
    // Before its parents, since a nodeset may link its nodes in a circle.
    this.paths.set(node, name);
    const parent = parentOf(node);
    const path = joinPath(parent ? this.pathOf(parent) : '', name);
    this.paths.set(node, path);
    return path;
  }

  toPlain(variant: ua.Variant): unknown {
    return variantToPlain(variant, this.types);
  }

  /** Throws a `Misfit`. */
  toVariant(plain: unknown, { dataType, valueRank }: Declared): ua.Variant {
    try {
      const variant = plainToVariant(plain, this.types.byId(dataType), valueRank, this.encoding);
      // A client's array of numbers arrives as a typed one, which a write to an index range cannot merge with a plain one.
      if (
        Array.isArray(variant.value) &&
        typeof variant.value[0] === 'number' &&
        variant.arrayType !== ua.VariantArrayType.Scalar
      ) {
        return new ua.Variant({ ...variant });
      }
      if (variant.dataType !== ua.DataType.ExtensionObject) return variant;
      const toObject = (cell: unknown): unknown =>
        cell && this.types.toObject(cell as Parameters<LocalTypes['toObject']>[0]);
      const value: unknown = variant.value;
      return Object.assign(variant, { value: Array.isArray(value) ? value.map(toObject) : toObject(value) });
    } catch (error) {
      throw error instanceof Misfit ? error : new Misfit(`cannot be converted (${messageOf(error)})`);
    }
  }

  private indexOf(uri: string): number | undefined {
    const index = this.addressSpace.getNamespaceIndex(uri);
    return index < 0 ? undefined : index;
  }

  private byName(text: string): ua.BaseNode | undefined {
    const steps = (): PathStep[] => text.split('.').map((name) => ({ name, afterDot: true }));
    return this.namespace.findNode2(toNodeId(this.namespace.index, `s=${text}`)) ?? this.follow(steps());
  }

  private byAddress(text: string): ua.BaseNode | undefined {
    const address = parseAddress(text);
    if (address.kind === 'path') return this.follow(address.steps);
    const index = typeof address.namespace === 'number' ? address.namespace : this.indexOf(address.namespace);
    const namespace = index === undefined ? undefined : this.addressSpace.getNamespaceArray()[index];
    return namespace?.findNode2(toNodeId(namespace.index, address.identifier)) ?? undefined;
  }

  private follow(steps: PathStep[]): ua.BaseNode | undefined {
    let node: ua.BaseNode | undefined = this.objects;
    for (const { qualifier, name } of steps) {
      const index = /^(?:ns)?(\d+)$/.exec(qualifier ?? '')?.[1];
      node =
        node &&
        childrenOf(node).find(
          ({ browseName }) => browseName.name === name && (!index || browseName.namespaceIndex === Number(index)),
        );
    }
    return node;
  }
}

export function joinPath(parentPath: string, name: string): string {
  return parentPath === '' ? name : `${parentPath}.${name}`;
}

export function childrenOf(node: ua.BaseNode): ua.BaseNode[] {
  return ['Aggregates', 'Organizes'].flatMap((type) => node.findReferencesExAsObject(type, ua.BrowseDirection.Forward));
}

export function parentOf(node: ua.BaseNode): ua.BaseNode | undefined {
  const { Inverse } = ua.BrowseDirection;
  return (
    node.findReferencesExAsObject('Aggregates', Inverse)[0] ?? node.findReferencesExAsObject('Organizes', Inverse)[0]
  );
}

export function wrongNode(message: string): StatusError {
  return new StatusError('OPCUA_SERVER_NODE_UNFIT', 'BadNodeIdRejected', `${message}.`);
}

/** Reads on from "The value for …". */
export function misfitText(misfit: Misfit): string {
  return misfit.path === '' ? misfit.message : `has a part, ${misfit.path}, that ${misfit.message}`;
}
