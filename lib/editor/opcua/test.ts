import type { ConnectionReport, OfferedEndpoint } from '../../opcua/reports';
import { callRoute, draftOfForm } from '../call';
import type { Form } from '../form';
import { button } from '../widgets/button';
import { addConnectionTest } from '../widgets/connection-test';
import { failure, Outcome, success, textElement } from '../widgets/outcome';
import { certificateCard, ownCertificateCard, trustButton } from './certificates';

export function addOpcuaTest(form: Form): void {
  addConnectionTest(form, async (again) => {
    const report = await callRoute<ConnectionReport>(form.text, 'opcua/test', { connection: draftOfForm(form) });
    return [...(await verdict(form, report, again)), ...offers(form, report.endpoints, again)];
  });
}

async function verdict(form: Form, report: ConnectionReport, again: () => void): Promise<JQuery[]> {
  const { text } = form;
  const { server, rejected, endpoints } = report;
  if (!report.failure) {
    const name = [
      server?.product || endpoints[0]?.applicationName,
      server?.version,
      server?.maker && `(${server.maker})`,
    ];
    return [success(text.get('test.opcua', { server: name.filter(Boolean).join(' ') }))];
  }
  const { code } = report.failure;
  if (code === 'OPCUA_OWN_CERTIFICATE_REFUSED') return [failure(report.failure), await ownCertificateCard(form)];
  if (!rejected) return [failure(report.failure)];

  const outcome = new Outcome();
  const trust = trustButton(text, () =>
    outcome.show(async () => {
      await callRoute(text, 'opcua/trust', { thumbprint: rejected.thumbprint });
      again();
      return [];
    }),
  );
  const message = text.get(code === 'OPCUA_SERVER_CERTIFICATE_CHANGED' ? 'test.changed' : 'test.untrusted');
  return [failure({ code, message }), certificateCard(text, rejected, trust), outcome.element];
}

function offers(form: Form, endpoints: OfferedEndpoint[], again: () => void): JQuery[] {
  const { text } = form;
  const headings = ['mode', 'policy', 'logins'].map((key) => $('<th>').text(text.get(`test.${key}`)));
  const rows = endpoints.map(({ securityMode, securityPolicy, auth }) => {
    const logins = auth.map((login) => text.optional(`test.login.${login}`) ?? login).join(', ');
    const use = button('hand-o-up', { label: text.get('test.use') }, () => {
      form.enter('securityMode', securityMode);
      form.enter('securityPolicy', securityPolicy);
      again();
    });
    const isKnown = Object.entries({ securityMode, securityPolicy }).every(([name, value]) => {
      const field = form.config.fields[name];
      return field?.kind === 'choice' && field.options.includes(value);
    });
    const cells = [securityMode, securityPolicy, logins].map((cell) => $('<td>').text(cell));
    return $('<tr>').append(cells, $('<td>').append(isKnown ? use : []));
  });
  return [
    textElement('div', 'plantbus-heading', text.get('test.endpoints')),
    $('<table class="plantbus-facts">').append($('<tr>').append(headings), rows),
  ];
}
