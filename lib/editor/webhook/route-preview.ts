import { parseTemplate } from '../../template/placeholders';
import { slug } from '../../webhook/slug';
import type { Form } from '../form';
import { Preview } from '../widgets/preview';

export function previewRoutes(form: Form): void {
  form.forEach('[data-field="routes"] .plantbus-group', (row) => {
    const subject = row.find('[data-member="subject"] input');
    const preview = new Preview(form.text);
    const show = (): void => {
      const parts = parseTemplate(String(subject.val()).trim()).map((segment) =>
        typeof segment === 'string' ? segment : { name: segment.names.join('|'), encode: slug },
      );
      preview.show(parts.some((part) => typeof part !== 'string') ? parts : []);
    };
    subject.on('input change', show);
    row.append(preview.element);
    show();
  });
}
