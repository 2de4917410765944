import { callRoute, type ConnectionDraft, draftOfNode } from '../call';
import type { Form } from '../form';
import type { Text } from '../text';

/** Calls the routes of the OPC UA family for one connection. */
export type AskServer = <Result>(route: string, input: object) => Promise<Result>;

export function serverOf(text: Text, connection: ConnectionDraft | undefined): AskServer {
  return (route, input) =>
    connection
      ? callRoute(text, `opcua/${route}`, { ...input, connection })
      : Promise.reject(new Error(text.get('picker.noConnection')));
}

/** For the connection that is chosen in the dialog now. */
export function chosenServer(form: Form): AskServer {
  return serverOf(form.text, draftOfNode(form.values().connection));
}
