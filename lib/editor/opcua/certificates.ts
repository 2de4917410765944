import type { CertificateSummary } from '../../opcua/pki/certificates';
import { callRoute, draftOfForm } from '../call';
import { acceptDroppedFile, chooseFile, type FileReceiver, offerDownload } from '../files';
import type { Form } from '../form';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { type Content, Outcome, success, textElement } from '../widgets/outcome';
import { checkUploadSize, toBase64 } from '../widgets/upload';

const DAY_MS = 86_400_000;

export function certificateCard(text: Text, certificate: CertificateSummary, ...buttons: JQuery[]): JQuery {
  const { subject, applicationUri, thumbprint, validTo } = certificate;
  const days = Math.floor((Date.parse(validTo) - Date.now()) / DAY_MS);
  const expiry = text.get(days < 0 ? 'certificates.expired' : 'certificates.daysLeft', {
    date: validTo.slice(0, 10),
    days,
  });
  const rows = Object.entries({ subject, applicationUri, thumbprint, validTo: expiry }).flatMap(([name, value]) =>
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

/** The rejected certificates of all connections, or of the embedded server with this id, and the means to trust one. */
export function trustRequests({ text }: Form, server = ''): JQuery {
  const outcome = new Outcome();

  async function list(): Promise<JQuery[]> {
    const rejected = await callRoute<CertificateSummary[]>(text, 'opcua/rejected', { server });
    if (rejected.length === 0) return [textElement('div', 'plantbus-hint', text.get('certificates.none'))];
    return rejected.map((certificate) => {
      const trust = trustButton(text, () =>
        outcome.show(async () => {
          await callRoute(text, 'opcua/trust', { server, thumbprint: certificate.thumbprint });
          return confirm(certificate);
        }),
      );
      return certificateCard(text, certificate, trust);
    });
  }

  async function confirm({ subject }: CertificateSummary): Promise<Content> {
    return [success(text.get('certificates.trusted', { subject })), ...(await list())];
  }

  const receive: FileReceiver = (content, name) =>
    outcome.show(async () => {
      checkUploadSize(text, content, name);
      return confirm(await callRoute(text, 'opcua/trust', { server, upload: toBase64(content) }));
    });

  const element = $('<div class="plantbus-panel plantbus-trust">').append(
    textElement('div', 'plantbus-heading', text.get('certificates.rejected')),
    outcome.element,
    $('<div class="plantbus-toolbar">').append(
      button('upload', { label: text.get('certificates.upload') }, () => chooseFile('', receive)),
      textElement('span', 'plantbus-hint', text.get('certificates.drop')).css('flex', 1),
    ),
  );
  acceptDroppedFile(element, receive);
  whenShown(element, () => outcome.show(list));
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
