import { chooseFile } from '../files';
import type { Form } from '../form';
import { button } from './button';

/** Adds a button that fills a credential with a file's content, in base64 so that any format survives. */
export function addUpload(form: Form, name: string): void {
  const input = form.slot(name).find('input').first();
  const receive = (content: Uint8Array): void => {
    input.val(btoa(Array.from(content, (byte) => String.fromCharCode(byte)).join(''))).trigger('change');
  };
  input.after(button('upload', { title: form.text.get('upload') }, () => chooseFile('', receive)).css('flex', 'none'));
}
