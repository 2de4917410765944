import { PlantbusError } from '../core/errors';
import type { Endpoint } from './endpoint';

/** The endpoints of one port. A closed endpoint keeps answering 503 until it is replaced or removed. */
export class EndpointTable {
  private readonly byPath = new Map<string, Endpoint>();

  get(path: string): Endpoint | undefined {
    return this.byPath.get(path);
  }

  all(): Endpoint[] {
    return [...this.byPath.values()];
  }

  add(endpoint: Endpoint): void {
    if (this.byPath.get(endpoint.path)?.isOpen) {
      throw pathTaken(endpoint.path, 'another webhook-in node on the same port');
    }
    this.byPath.set(endpoint.path, endpoint);
  }

  remove(endpoint: Endpoint): void {
    if (this.byPath.get(endpoint.path) === endpoint) this.byPath.delete(endpoint.path);
  }
}

export function pathTaken(path: string, owner: string): PlantbusError {
  return new PlantbusError('WEBHOOK_PATH_TAKEN', `The path ${path} belongs to ${owner}. Give this node another path.`);
}
