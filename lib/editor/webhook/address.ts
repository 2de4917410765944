import { toFlag } from '../../settings/scalars';
import { expandVariables } from '../../settings/variables';
import { callRoute, mayWrite } from '../call';
import type { Form } from '../form';
import { displayText } from '../widgets/inputs';

const ANY_ADDRESS = /^(0\.0\.0\.0|::)$/;

/** Works out the URL of the webhook that is being edited. */
export class WebhookAddress {
  /** What each deployed setting came to, by its text. Only the runtime knows the variables. */
  private readonly deployed = new Map<unknown, unknown>();
  private readonly askedFor = new Set<string>();

  constructor(private readonly form: Form) {}

  url(): string {
    const values = this.form.values();
    const segments = (this.read(values.path) || '/webhook').split('/').filter(Boolean);
    return `${this.base(RED.nodes.node(String(values.gateway))).replace(/\/+$/, '')}/${segments.join('/')}`;
  }

  private base(gateway: Record<string, unknown> | undefined): string {
    if (!gateway) return window.location.origin + (RED.settings.httpNodeRoot ?? '/');
    const publicUrl = this.read(gateway.publicUrl);
    if (publicUrl !== '') return publicUrl;
    const host = this.read(gateway.host) || '127.0.0.1';
    const literal = /^[\da-f]*:/i.test(host) ? `[${host}]` : host;
    const protocol = toFlag(this.read(gateway.tls)) === true ? 'https' : 'http';
    return `${protocol}://${ANY_ADDRESS.test(host) ? window.location.hostname : literal}:${this.read(gateway.port) || 8080}`;
  }

  private read(saved: unknown): string {
    const text = displayText(saved).trim();
    if (!text.includes('${')) return text;
    this.askRuntime();
    return displayText(this.deployed.get(saved) ?? expandVariables(text, () => undefined).text);
  }

  private askRuntime(): void {
    const { form } = this;
    const gateway = displayText(form.values().gateway);
    if (this.askedFor.has(gateway) || !mayWrite()) return;
    this.askedFor.add(gateway);
    callRoute<[unknown, unknown][]>(form.text, 'webhook/variables', { id: form.node.id, gateway }).then(
      (pairs) => {
        for (const [saved, value] of pairs) this.deployed.set(saved, value);
        form.root.trigger('change');
      },
      // The URL then shows the variables' names.
      () => undefined,
    );
  }
}
