/** Turns the nodes of a model into those of the address space. */
import * as ua from 'node-opcua';
import { quote } from '../../../core/errors';
import { looksLikeAddress } from '../../address';
import {
  MAX_NODES,
  type MethodArgument,
  type MethodNode,
  modelError,
  type ModelNode,
  type Typed,
  type VariableNode,
} from '../../server/model';
import type { ServerOptions } from '../../server/options';
import { nodeIdText } from '../address-space/node-ids';
import { SCALAR } from '../codec/types';
import { bindToFlow } from './calls';
import { keepHistory } from './history';
import { childrenOf, type Declared, joinPath, parentOf, type Space, wrongNode } from './space';
import { setValue } from './values';
import { writeLimits } from './writes';

const { CurrentRead, CurrentWrite } = ua.AccessLevelFlag;
/** node-opcua numbers the properties of a node with a numeric id from 1000, where they would take the user's ids. */
const FIRST_GENERATED_ID = 4_000_000_000;

interface Place {
  nodeId: ua.NodeId;
  browseName: ua.QualifiedName;
  displayName: ua.LocalizedText;
  description: string | undefined;
}

export class Builder {
  /** The nodes of the model, without the properties that come with them. */
  readonly nodes = new Set<ua.BaseNode>();
  private fixed = new Set<ua.BaseNode>();
  private readonly folders = new WeakMap<ua.UAObject, boolean>();
  private readonly dataTypes = new Map<string, ua.NodeId>();

  constructor(
    readonly space: Space,
    private readonly options: Pick<ServerOptions, 'historySize' | 'methodTimeoutMs'>,
  ) {
    Object.assign(Reflect.get(space.namespace, '_nodeIdManager') as object, {
      _internal_id_counter: FIRST_GENERATED_ID,
    });
  }

  build(model: ModelNode[], parent: ua.UAObject = this.space.objects, parentPath = ''): void {
    for (const spec of model) {
      const path = joinPath(parentPath, spec.name);
      const node = this.create(spec, parent, this.idOf(spec, path), path);
      if ('children' in spec) this.build(spec.children, node as ua.UAObject, path);
    }
  }

  /** Adding what is there already changes nothing, so a flow may add its nodes at each of its starts. */
  add(spec: ModelNode, parentText: string): { nodeId: string; created: boolean } {
    const parent = this.space.find(parentText) as ua.UAObject;
    if (parent.nodeClass !== ua.NodeClass.Object)
      throw wrongNode(`${quote(parentText)} is no folder or object. Name one as the parent`);
    const path = joinPath(this.space.pathOf(parent), spec.name);
    const nodeId = this.idOf(spec, path);
    const existing = this.space.namespace.findNode2(nodeId);
    const isThere = existing !== null && parentOf(existing) === parent && this.isSame(existing, spec, path);
    if (!isThere) this.create(spec, parent, nodeId, path);
    return { nodeId: nodeIdText(nodeId), created: !isThere };
  }

  /** The nodes that there are now can no longer be deleted. */
  fix(): void {
    this.fixed = new Set(this.nodes);
  }

  /** Gives the ids of the model's nodes that went with it. */
  delete(node: ua.BaseNode): string[] {
    if (!this.nodes.has(node) || this.fixed.has(node)) {
      throw wrongNode(
        `${nodeIdText(node.nodeId)} cannot be deleted. Name a node from your own model, or one that the flow added`,
      );
    }
    const tree = new Set([node]);
    for (const each of tree) for (const child of childrenOf(each)) tree.add(child);
    const ids = [...tree].filter((each) => this.nodes.delete(each)).map(({ nodeId }) => nodeIdText(nodeId));
    // Leaves first, since node-opcua would leave the configuration of a history behind.
    for (const each of [...tree].reverse()) this.frugally(() => this.space.addressSpace.deleteNode(each));
    return ids;
  }

  private idOf(spec: ModelNode, path: string): ua.NodeId {
    const { space } = this;
    return spec.nodeId === undefined
      ? new ua.NodeId(ua.NodeIdType.STRING, path, space.namespace.index)
      : space.newNodeId(spec.nodeId);
  }

  private isSame(node: ua.BaseNode, spec: ModelNode, path: string): boolean {
    const fits = (actual: Declared | undefined, wanted: Typed): boolean => {
      const { dataType, valueRank } = this.declare(wanted, path);
      return actual?.valueRank === valueRank && ua.sameNodeId(actual.dataType, dataType);
    };
    const allFit = (actual: ua.Argument[], wanted: MethodArgument[]): boolean =>
      actual.length === wanted.length &&
      wanted.every((each, at) => actual[at]?.name === each.name && fits(actual[at], each));
    if (node.browseName.name !== spec.name) return false;
    if (spec.kind === 'variable') return node.nodeClass === ua.NodeClass.Variable && fits(node as ua.UAVariable, spec);
    if (spec.kind !== 'method') return node.nodeClass === ua.NodeClass.Object;
    const method = node as ua.UAMethod;
    return (
      node.nodeClass === ua.NodeClass.Method &&
      allFit(method.getInputArguments(), spec.inputs) &&
      allFit(method.getOutputArguments(), spec.outputs)
    );
  }

  private create(spec: ModelNode, parent: ua.UAObject, nodeId: ua.NodeId, path: string): ua.BaseNode {
    const { namespace } = this.space;
    if (this.nodes.size >= MAX_NODES) throw modelError('The server', `has ${MAX_NODES} nodes already. Delete some`);
    if (namespace.findNode2(nodeId)) {
      throw modelError(
        `The node ${quote(path)}`,
        `has the id of a different one, ${nodeIdText(nodeId)}. Delete that first, or give another nodeId`,
      );
    }
    const place: Place = {
      nodeId,
      browseName: Object.assign(new ua.QualifiedName(), { name: spec.name, namespaceIndex: namespace.index }),
      displayName: new ua.LocalizedText({ text: spec.displayName ?? spec.name }),
      description: spec.description,
    };
    const link = this.isFolder(parent) ? { organizedBy: parent } : { componentOf: parent };
    // node-opcua would index all the children anew for each one that is added, to look for this property among them.
    if (parent === this.space.objects || this.nodes.has(parent)) parent.getNodeVersion = noVersion;
    let node: ua.BaseNode;
    if (spec.kind === 'variable') node = this.variable(spec, { ...place, ...link }, path);
    else if (spec.kind === 'method') node = this.method(spec, place, parent, path);
    else {
      const typeDefinition = spec.kind === 'folder' ? 'FolderType' : 'BaseObjectType';
      const eventNotifier = ua.EventNotifierFlags.SubscribeToEvents;
      node = this.frugally(() => namespace.addObject({ ...place, ...link, typeDefinition, eventNotifier }));
    }
    this.nodes.add(node);
    return node;
  }

  /** Remembered, since node-opcua looks through all of a node's references for its type. */
  private isFolder(node: ua.UAObject): boolean {
    const isFolder = this.folders.get(node) ?? ua.sameNodeId(node.typeDefinition, ua.resolveNodeId('FolderType'));
    this.folders.set(node, isFolder);
    return isFolder;
  }

  private variable(spec: VariableNode, place: Place, path: string): ua.UAVariable {
    const { space } = this;
    const declared = this.declare(spec, path);
    const hasRange = spec.min !== undefined && spec.max !== undefined;
    const node = this.frugally(() =>
      space.namespace.addVariable({
        ...place,
        ...declared,
        arrayDimensions: spec.dimensions > 0 ? new Array<number>(spec.dimensions).fill(0) : null,
        typeDefinition: hasRange ? 'AnalogItemType' : spec.unit ? 'AnalogUnitType' : 'BaseDataVariableType',
        accessLevel: spec.writable ? CurrentRead | CurrentWrite : CurrentRead,
        minimumSamplingInterval: spec.minimumSamplingIntervalMs,
      }),
    );
    // node-opcua refuses a Boolean for every type but Boolean itself.
    if (space.types.byId(declared.dataType).kind === 'abstract')
      Object.assign(node, { verifyVariantCompatibility: () => undefined });
    try {
      setValue(space, node, {
        value: spec.value,
        statusCode: spec.value === undefined ? 'BadWaitingForInitialData' : 'Good',
      });
    } catch (error) {
      space.addressSpace.deleteNode(node);
      throw error;
    }
    if (hasRange) {
      const range = { low: spec.min as number, high: spec.max as number };
      writeLimits.set(node, range);
      this.property(node, 'EURange', 'Range', range);
    }
    if (spec.unit) this.property(node, 'EngineeringUnits', 'EUInformation', unitNamed(spec.unit));
    if (spec.historized) keepHistory(space.addressSpace, node, this.options.historySize);
    return node;
  }

  private property(propertyOf: ua.UAVariable, name: string, typeName: string, fields: object): void {
    const dataType = this.space.types.nodeNamed(typeName) as ua.UADataType;
    const value = this.space.addressSpace.constructExtensionObject(dataType, { ...fields });
    this.frugally(() =>
      this.space.namespace.addVariable({
        propertyOf,
        browseName: { name, namespaceIndex: 0 },
        dataType,
        accessLevel: CurrentRead,
        value: new ua.Variant({ dataType: ua.DataType.ExtensionObject, value }),
      }),
    );
  }

  private method(spec: MethodNode, place: Place, parent: ua.UAObject, path: string): ua.UAMethod {
    const { space } = this;
    const describe = (list: MethodArgument[]): ua.ArgumentOptions[] | undefined =>
      list.length === 0
        ? undefined
        : list.map((each) => ({ name: each.name, description: each.description, ...this.declare(each, path) }));
    const options = { ...place, inputArguments: describe(spec.inputs), outputArguments: describe(spec.outputs) };
    // node-opcua puts no method into the Objects folder, so such a one starts at the Server object and moves.
    const first = parent === space.objects ? space.addressSpace.rootFolder.objects.server : parent;
    const method = this.frugally(() => space.namespace.addMethod(first, options));
    if (first !== parent) {
      method.removeReference({ referenceType: 'HasComponent', isForward: false, nodeId: first.nodeId });
      method.addReference({ referenceType: 'HasComponent', isForward: false, nodeId: parent.nodeId });
    }
    bindToFlow(space, method, this.options.methodTimeoutMs);
    return method;
  }

  private declare({ type, dimensions }: Typed, path: string): Declared {
    let dataType = this.dataTypes.get(type);
    if (!dataType) {
      const node = looksLikeAddress(type) ? this.space.find(type) : this.space.types.nodeNamed(type);
      if (node?.nodeClass !== ua.NodeClass.DataType) {
        throw modelError(
          `The node ${quote(path)}`,
          `names the unknown type ${quote(type)}. Use one such as Double, Int16, Boolean or String`,
        );
      }
      this.dataTypes.set(type, (dataType = node.nodeId));
    }
    return { dataType, valueRank: dimensions || SCALAR };
  }

  /** Outside its frugal mode node-opcua makes each child a property of its parent, which its own alarms and history need. */
  private frugally<T>(create: () => T): T {
    const mode = this.space.addressSpace as unknown as { isFrugal: boolean };
    mode.isFrugal = true;
    try {
      return create();
    } finally {
      mode.isFrugal = false;
    }
  }
}

function noVersion(): null {
  return null;
}

/** Part 8, 5.6.3: -1 stands for a unit that has no UNECE code. */
function unitNamed(text: string): object {
  const standard = Object.values<ua.EUInformation>({ ...ua.standardUnits }).find(
    ({ displayName }) => displayName.text === text,
  );
  return standard ?? { unitId: -1, displayName: text, description: text };
}
