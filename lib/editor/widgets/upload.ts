import { acceptDroppedFile, chooseFile, type FileReceiver } from '../files';
import type { Form } from '../form';
import type { Text } from '../text';
import { button } from './button';
import { Outcome, success } from './outcome';

const MAX_UPLOAD_BYTES = 65_536;

/** Any format survives this. */
export function toBase64(content: Uint8Array): string {
  return btoa(Array.from(content, (byte) => String.fromCharCode(byte)).join(''));
}

export function checkUploadSize(text: Text, content: Uint8Array, name: string): void {
  if (content.length === 0 || content.length > MAX_UPLOAD_BYTES)
    throw new Error(text.get('certificates.tooLarge', { name }));
}

/** Lets a chosen or dropped file fill a credential. It is never saved as a file. */
export function addUpload(form: Form, name: string, encode = toBase64): void {
  const { text } = form;
  const slot = form.slot(name);
  const outcome = new Outcome();
  const receive: FileReceiver = (content, fileName) =>
    outcome.show(() => {
      checkUploadSize(text, content, fileName);
      // A path would win over the upload.
      form.enter(`${name}File`, '');
      form.enter(name, encode(content));
      return Promise.resolve(success(text.get('certificates.uploaded', { name: fileName })));
    });
  const choose = button('upload', { title: text.get('certificates.choose') }, () => chooseFile('', receive));
  slot.find('input').first().after(choose);
  slot.find('.plantbus-control').append(outcome.element);
  acceptDroppedFile(slot.add(form.slot(`${name}File`)), receive);
}
