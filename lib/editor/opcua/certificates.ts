import { DAY_MS } from '../../core/time';
import type { CertificateSummary } from '../../opcua/pki/certificates';
import { callRoute, draftOfForm } from '../call';
import { acceptDroppedFile, chooseFile, type FileReceiver, offerDownload } from '../files';
import type { Form } from '../form';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { type Content, Outcome, success, textElement } from '../widgets/outcome';
import { checkUploadSize, toBase64 } from '../widgets/upload';

type ShownCertificate = CertificateSummary & { servers?: string[] };

export function certificateCard(text: Text, certificate: ShownCertificate, ...buttons: JQuery[]): JQuery {
  const { subject, applicationUri, thumbprint, validTo } = certificate;
  const days = Math.floor((Date.parse(validTo) - Date.now()) / DAY_MS);
  const expiry = text.get(days < 0 ? 'certificates.expired' : 'certificates.daysLeft', {
    date: validTo.slice(0, 10),
    days,
  });
  const facts = { subject, applicationUri, thumbprint, validTo: expiry, servers: certificate.servers?.join(', ') };
  const rows = Object.entries(facts).flatMap(([name, value]) =>
    value ? $('<tr>').append($('<th scope="row">').text(text.get(`certificates.${name}`)), $('<td>').text(value)) : [],
  );
  return $('<div class="plantbus-card">').append(
    $('<table class="plantbus-facts">').append(rows),
    $('<div class="plantbus-toolbar">').append(buttons),
  );
}

/** The card of the certificate that the connection in this dialog shows to servers. */
export async function ownCertificateCard(form: Form): Promise<JQuery> {
  const { text } = form;
  const own = await callRoute<CertificateSummary & { pem: string }>(text, 'opcua/certificate', {
    connection: draftOfForm(form),
  });
  const der = Uint8Array.from(atob(own.pem.replace(/-----.*-----|\s/g, '')), (character) => character.charCodeAt(0));
  const download = (key: string, extension: string, content: BlobPart): JQuery =>
    button('download', { label: text.get(`certificates.${key}`) }, () =>
      offerDownload(`plantbus-${own.thumbprint.slice(0, 8)}.${extension}`, content, 'application/octet-stream'),
    );
  return certificateCard(text, own, download('downloadDer', 'der', der), download('downloadPem', 'pem', own.pem));
}

export function ownCertificate(form: Form): JQuery {
  const outcome = new Outcome();
  const load = (): void => outcome.show(() => ownCertificateCard(form));
  whenShown(outcome.element, load);
  form.slot('certificate').closest('section').on('change', load);
  return outcome.element;
}

/** The rejected and the trusted certificates of all connections, or of the embedded server with this id. */
export function trustLists({ text }: Form, server = ''): JQuery {
  const outcome = new Outcome();
  const label = (key: string, values = {}): string => text.get(`certificates.${key}`, values);

  async function section(list: string, action: (certificate: CertificateSummary) => JQuery): Promise<JQuery> {
    const certificates = await callRoute<ShownCertificate[]>(text, `opcua/${list}`, { server });
    const cards = certificates.map((certificate) => certificateCard(text, certificate, action(certificate)));
    return $('<div>')
      .attr('data-list', list)
      .append(
        textElement('div', 'plantbus-heading', label(`${list}.heading`)),
        cards.length > 0 ? cards : textElement('div', 'plantbus-hint', label(`${list}.none`)),
      );
  }

  const lists = (): Promise<JQuery[]> =>
    Promise.all([
      section('rejected', (certificate) => trustButton(text, () => change('trust', 'nowTrusted', certificate))),
      section('trusted', (certificate) =>
        button('ban', { label: label('distrust') }, () => change('distrust', 'nowRejected', certificate)),
      ),
    ]);

  async function confirm(key: string, { subject }: CertificateSummary): Promise<Content> {
    return [success(label(key, { subject })), ...(await lists())];
  }

  function change(route: string, confirmation: string, certificate: CertificateSummary): void {
    outcome.show(async () => {
      await callRoute(text, `opcua/${route}`, { server, thumbprint: certificate.thumbprint });
      return confirm(confirmation, certificate);
    });
  }

  const receive: FileReceiver = (content, name) =>
    outcome.show(async () => {
      checkUploadSize(text, content, name);
      return confirm('nowTrusted', await callRoute(text, 'opcua/trust', { server, upload: toBase64(content) }));
    });

  const element = $('<div class="plantbus-panel plantbus-trust">').append(
    $('<div class="plantbus-toolbar">').append(
      button('upload', { label: label('upload') }, () => chooseFile('', receive)),
      textElement('span', 'plantbus-hint', label('drop')).css('flex', 1),
    ),
    outcome.element,
  );
  acceptDroppedFile(element, receive);
  whenShown(element, () => outcome.show(lists));
  return element;
}

export function trustButton(text: Text, onClick: () => void): JQuery {
  return button('check', { label: text.get('certificates.trust') }, onClick);
}

/** Each time that its tab is opened. Opening the dialog alone asks nothing of the server. */
function whenShown(element: JQuery, action: () => void): void {
  let wasShown = false;
  const observer = new ResizeObserver(([entry]) => {
    const isShown = (entry?.contentRect.width ?? 0) > 0;
    // A change of size within the callback would be reported as a loop.
    if (isShown && !wasShown) setTimeout(action);
    wasShown = isShown;
  });
  element.each((_, target) => observer.observe(target));
}
