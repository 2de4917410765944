/** The open address-space picker. */
class PickerPage {
  constructor(page, form) {
    this.page = page;
    this.form = form;
    this.root = page.locator('.plantbus-picker');
    this.filter = this.root.getByRole('textbox');
  }

  row(name) {
    const label = this.page.locator('.plantbus-node-name').getByText(name, { exact: true });
    return this.root.locator('.red-ui-treeList-label').filter({ has: label });
  }

  /** Opens a branch, or ticks or chooses a leaf. */
  async click(...names) {
    for (const name of names) await this.row(name).locator('.plantbus-node-name').click();
  }

  names() {
    return this.root.locator('.plantbus-tree .plantbus-node-name').allTextContents();
  }

  /** `[name, data type, value]` */
  async cells(name) {
    await this.row(name).waitFor();
    return (await this.row(name).locator('.plantbus-node > span').allTextContents()).map((cell) => cell.trim());
  }

  async close(button = 'ok') {
    await this.page.click(`#plantbus-picker-${button}`);
    await this.form.waitFor();
  }
}

async function openPicker(editor, form, setting) {
  await form
    .locator(`[data-field="${setting}"]`)
    .getByRole('button', { name: /browse the server/i })
    .click();
  await editor.waitForTray('.plantbus-picker');
  return new PickerPage(editor.page, form);
}

module.exports = { openPicker };
