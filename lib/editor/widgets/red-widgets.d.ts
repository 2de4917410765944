/** The part of Node-RED's typedInput, autoComplete, clipboard and settings that the dialogs use. */

interface RedEditor {
  clipboard: { copyText(text: string, near: JQuery, messageKey: string): boolean };
  settings: { httpNodeRoot?: string };
  user: { hasPermission(permission: string): boolean };
}

interface JQuery {
  typedInput(options: { default: string; types: { value: string; label: string }[] }): JQuery;
  typedInput(method: 'type'): string;
  autoComplete(options: { minLength: number; search(text: string, done: (found: string[]) => void): void }): JQuery;
  autoComplete(method: 'instance'): { menu?: { hide(): void } };
}
