import type { ClientWrite, Command, NewValue, Results } from './protocol';

/** What the flow and the clients have changed since the model was built, as the commands that would do it again. */
export class Changes {
  /** In their order, and at most one of each kind for a node. */
  private readonly structure = new Map<string, Command>();
  private readonly values = new Map<string, NewValue>();

  record(command: Command, result: unknown): void {
    if (command.name === 'setValue') {
      (result as Results['setValue']).forEach(({ nodeId, message }, index) => {
        const given = command.values[index];
        if (given && message === undefined) this.keepValue(nodeId, given);
      });
    } else if (command.name === 'add') {
      const { nodeId, created } = result as Results['add'];
      if (created) this.structure.set(`add ${nodeId}`, structuredClone(command));
    } else if (command.name === 'setWritable') {
      this.structure.set(`writable ${(result as Results['setWritable']).nodeId}`, command);
    } else if (command.name === 'deleteNode') {
      this.forget(command, result as Results['deleteNode']);
    }
  }

  recordWrite(write: ClientWrite): void {
    this.keepValue(write.nodeId, write);
  }

  commands(): Command[] {
    return [...this.structure.values(), { name: 'setValue', values: [...this.values.values()] }];
  }

  private keepValue(nodeId: string, { value, statusCode, sourceTimestamp }: NewValue): void {
    // The message goes on through the flow, which may change its payload.
    const copy = typeof value === 'object' ? structuredClone(value) : value;
    this.values.set(nodeId, { nodeId, value: copy, statusCode, sourceTimestamp: sourceTimestamp ?? Date.now() });
  }

  private forget(command: Command, { nodeId, deleted }: Results['deleteNode']): void {
    if (!this.structure.has(`add ${nodeId}`)) this.structure.set(`delete ${nodeId}`, command);
    for (const each of deleted) {
      this.structure.delete(`add ${each}`);
      this.structure.delete(`writable ${each}`);
      this.values.delete(each);
    }
  }
}
