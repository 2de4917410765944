import type { ServerReport } from '../nats/settings';
import { callRoute, draftOfForm } from './call';
import type { Form } from './form';
import { addConnectionTest } from './widgets/connection-test';
import { success } from './widgets/outcome';

export function addNatsTest(form: Form): void {
  const { text } = form;
  addConnectionTest(form, async () => {
    const report = await callRoute<ServerReport>(text, 'nats/test', { connection: draftOfForm(form) });
    const facts = [
      text.get(report.jetstream ? 'test.jetstream' : 'test.noJetstream'),
      text.get('test.maxPayload', { size: Math.floor(report.maxPayload / 1024) }),
    ];
    return [success(text.get('test.nats', { ...report })), $('<div>').text(facts.join(' '))];
  });
}
