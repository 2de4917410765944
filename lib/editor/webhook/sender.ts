/** What a sender needs, in the dialog of webhook-in: the URL, a secret, and a command to try. */
import { curlCommand, type SampleRequest } from '../../webhook/curl';
import { callRoute, draftOfForm } from '../call';
import { STORED_PASSWORD } from '../edited-node';
import type { Form } from '../form';
import { button } from '../widgets/button';
import { displayText } from '../widgets/inputs';
import { type Content, failure, Outcome, success, textElement } from '../widgets/outcome';
import { formRow } from '../widgets/row';
import { WebhookAddress } from './address';

const SECRET_BYTES = 32;

export function addSenderAids(form: Form): void {
  const address = new WebhookAddress(form);
  addUrl(form, address);
  addSecretGenerator(form);
  addCurl(form, address);
}

/** Node-RED's way works on plain http, where `navigator.clipboard` is missing. */
function copy(text: string, near: JQuery): boolean {
  return RED.clipboard.copyText(text, near, 'clipboard.copyMessageValue');
}

function addUrl(form: Form, address: WebhookAddress): void {
  const text = form.text.field('url');
  const url = $('<input type="text" readonly>');
  const copyButton: JQuery = button('clipboard', { title: text.get('copy') }, () => copy(address.url(), copyButton));
  const element = $('<div class="plantbus-pair">').append(url, copyButton);
  form.slot('path').after(formRow({ element, read: () => undefined }, text));
  form.onChange(() => void url.val(address.url()));
}

function addSecretGenerator(form: Form): void {
  const input = form.slot('secret').find('input').first();
  const generate = button('magic', { title: form.text.get('sender.generate') }, () => {
    // Unlike `crypto.subtle`, this is there on plain http too.
    const bytes = [...crypto.getRandomValues(new Uint8Array(SECRET_BYTES))];
    const secret =
      form.values().scheme === 'standard'
        ? `whsec_${btoa(String.fromCharCode(...bytes))}`
        : bytes.map((byte) => byte.toString(16).padStart(2, '0')).join('');
    input.attr('type', 'text').val(secret).trigger('change');
    const key = copy(secret, generate) ? 'sender.generatedAndCopied' : 'sender.generated';
    outcome.show(() => Promise.resolve(success(form.text.get(key))));
  });
  const outcome = new Outcome();
  input.after(generate).parent().after(outcome.element);
  form.onChange(outcome.clearWith(() => form.credential('secret')));
}

function addCurl(form: Form, address: WebhookAddress): void {
  const outcome = new Outcome();
  const start = button('terminal', { label: form.text.get('sender.curl') }, () => {
    form.refresh();
    outcome.show(() => copyCommand(form, address, start));
  }).removeClass('red-ui-button-small');
  form.slot('secret').parent().append($('<div class="plantbus-panel">').append(start, outcome.element));
  form.onChange(outcome.clearWith(() => [draftOfForm(form), address.url()]));
}

async function copyCommand(form: Form, address: WebhookAddress, near: JQuery): Promise<Content> {
  const { text } = form;
  const { id, settings, credentials } = draftOfForm(form);
  const { secret = '' } = credentials;
  const isSecretStored = form.credential('secret') === STORED_PASSWORD;
  const input = { id, settings: JSON.stringify(settings), secret, isSecretStored };
  const request = await callRoute<SampleRequest>(text, 'webhook/sample', input);
  const variable = /^[A-Za-z_]\w*$/.exec(displayText(settings.secretEnv))?.[0] ?? 'WEBHOOK_SECRET';
  const command = curlCommand(address.url(), request, { typed: secret, variable });

  const hint = (key: string, values = {}): JQuery => textElement('div', 'plantbus-hint', text.get(key, values));
  const content = [copy(command, near) ? success(text.get('sender.copied')) : hint('sender.notCopied')];
  content.push(textElement('div', 'plantbus-lines plantbus-command', command));
  if (request.secretHeader && secret === '') content.push(hint('sender.setVariable', { variable }));
  if (request.validForMs) content.push(hint('sender.expires', { seconds: request.validForMs / 1000 }));
  if (request.misfit) content.push(failure({ message: `${text.get('sender.misfit')} (${request.misfit})` }));
  return content;
}
