/** A FileType object whose content is in memory (Part 20, 4.2). */
import * as ua from 'node-opcua';
import { letReadersCall } from '../access';
import type { Space } from '../space';
import { setValue } from '../values';

const { StatusCodes } = ua;
const MODE = { read: 1, write: 2, eraseExisting: 4, append: 8 };
const MAX_BYTES = 16 * 1024 * 1024;
const MAX_HANDLES = 100;

interface Handle {
  session: unknown;
  mode: number;
  position: number;
}

/** A status alone, or the one output of a call that succeeded. */
type Outcome = ua.StatusCode | ua.VariantOptions;

export function addFile(
  space: Space,
  server: ua.OPCUAServer,
  parent: ua.UAObject,
  name: string,
  initial: Buffer,
): void {
  const file = space.addressSpace.findObjectType('FileType')?.instantiate({
    namespace: space.namespace,
    nodeId: space.newNodeId(`${space.pathOf(parent)}.${name}`),
    browseName: name,
    componentOf: parent,
  }) as ua.UAFile;
  const handles = new Map<number, Handle>();
  let content = initial;
  let lastHandle = 0;

  const publish = (): void => {
    setValue(space, file.size, { value: content.length });
    setValue(space, file.openCount, { value: handles.size });
  };
  const bind = (method: ua.UAMethod, run: (inputs: unknown[], context: ua.ISessionContext) => Outcome): void => {
    if (method !== file.write) letReadersCall(method);
    method.bindMethod((inputs, context, done) => {
      const outcome = run(
        inputs.map((input) =>
          input.dataType === ua.DataType.ByteString ? (input.value as Buffer) : space.toPlain(input),
        ),
        context,
      );
      publish();
      done(
        null,
        outcome instanceof ua.StatusCode
          ? { statusCode: outcome }
          : { statusCode: StatusCodes.Good, outputArguments: [outcome] },
      );
    });
  };
  const bindOpened = (method: ua.UAMethod, run: (handle: Handle, input: unknown, id: number) => Outcome): void =>
    bind(method, ([id, input], { session }) => {
      const handle = handles.get(id as number);
      return handle && handle.session === session ? run(handle, input, id as number) : StatusCodes.BadInvalidArgument;
    });

  bind(file.open, ([given], context) => {
    const mode = given as number;
    const writes = (mode & MODE.write) !== 0;
    if (mode > 15 || !(writes || mode & MODE.read) || (mode & MODE.eraseExisting && !writes))
      return StatusCodes.BadInvalidArgument;
    if (writes && !context.checkPermission(file, ua.PermissionType.Write)) return StatusCodes.BadUserAccessDenied;
    if (writes && handles.size > 0) return StatusCodes.BadNotWritable;
    if ([...handles.values()].some((handle) => handle.mode & MODE.write)) return StatusCodes.BadNotReadable;
    if (handles.size >= MAX_HANDLES) return StatusCodes.BadResourceUnavailable;
    if (mode & MODE.eraseExisting) content = Buffer.alloc(0);
    handles.set(++lastHandle, { session: context.session, mode, position: mode & MODE.append ? content.length : 0 });
    return { dataType: 'UInt32', value: lastHandle };
  });
  bindOpened(file.close, (_handle, _input, id) => (handles.delete(id), StatusCodes.Good));
  bindOpened(file.read, (handle, length) => {
    if (!(handle.mode & MODE.read)) return StatusCodes.BadInvalidState;
    if ((length as number) <= 0) return StatusCodes.BadInvalidArgument;
    const bytes = content.subarray(handle.position, handle.position + (length as number));
    handle.position += bytes.length;
    return { dataType: 'ByteString', value: bytes };
  });
  bindOpened(file.write, (handle, data) => {
    const bytes = (data as Buffer | null) ?? Buffer.alloc(0);
    const end = handle.position + bytes.length;
    if (!(handle.mode & MODE.write)) return StatusCodes.BadInvalidState;
    if (end > MAX_BYTES) return StatusCodes.BadOutOfMemory;
    content = Buffer.concat([content.subarray(0, handle.position), bytes, content.subarray(end)]);
    handle.position = end;
    return StatusCodes.Good;
  });
  bindOpened(file.getPosition, ({ position }) => ({
    dataType: 'UInt64',
    arrayType: ua.VariantArrayType.Scalar,
    value: [0, position],
  }));
  bindOpened(file.setPosition, (handle, position) => {
    handle.position = Math.min(Number(position), content.length);
    return StatusCodes.Good;
  });

  server.on('session_closed', (session) => {
    for (const [id, handle] of handles) if (handle.session === session) handles.delete(id);
    publish();
  });
  for (const flag of [file.writable, file.userWritable]) setValue(space, flag, { value: true });
  for (const property of [file.size, file.openCount, file.writable, file.userWritable])
    property.accessLevel = ua.AccessLevelFlag.CurrentRead;
  publish();
}
