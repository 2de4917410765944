/** A small button in Node-RED's style. `icon` is a Font Awesome name. Without a label it shows the title on hover. */
export function button(icon: string, text: { label?: string; title?: string }, onClick: () => void): JQuery {
  const element = $('<button type="button" class="red-ui-button red-ui-button-small">')
    .append($('<i class="fa" aria-hidden="true">').addClass(`fa-${icon}`))
    .on('click', onClick);
  if (text.label) element.append(' ', $('<span>').text(text.label));
  if (text.title) element.attr({ title: text.title, 'aria-label': text.title });
  return element;
}
