import { hashSync, truncates } from 'bcryptjs';
import type { Form } from '../form';
import { fieldWidget } from './field-widget';
import type { Widget, WidgetSpec } from './widget';

const BCRYPT_COST = 10;

/**
 * A list of users whose `passwordHash` is filled from a password box. The hash is made here, so the password reaches
 * neither the flow nor the network, and by a library because browsers have no `crypto.subtle` on plain HTTP.
 */
export function userList(spec: WidgetSpec, form: Form): Widget {
  const list = fieldWidget(spec);
  const unchanged = spec.text.field('passwordHash').get('unchanged');
  const unhashed = new Set<() => void>();

  function addPasswordBox(hashInput: JQuery): void {
    let saved = String(hashInput.val());
    const box = $('<input type="password" autocomplete="new-password">');
    const hash = (): void => {
      const password = String(box.val());
      // bcrypt would ignore all after 72 bytes. Without a hash, the dialog says so.
      hashInput.val(password === '' ? saved : truncates(password) ? '' : hashSync(password, BCRYPT_COST));
    };
    box.attr({ id: hashInput.attr('id'), placeholder: saved.includes('${') ? saved : saved && unchanged });
    hashInput
      .removeAttr('id')
      .hide()
      .after(box.on('input', () => void unhashed.add(hash)));
    // A hash would win over the variable, and cannot be seen.
    const variable = hashInput.closest('.plantbus-group').find('[data-member="passwordEnv"] input');
    variable.on('input', () => {
      saved = '';
      box.val('').attr('placeholder', '').trigger('input');
    });
  }

  form.onChange(() => {
    list.element.find('[data-member="passwordHash"] input:only-child').each((_, input) => addPasswordBox($(input)));
  });
  const read = (): unknown => {
    for (const hash of unhashed) hash();
    unhashed.clear();
    return list.read();
  };
  return { ...list, read };
}
