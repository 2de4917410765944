export function offerDownload(fileName: string, content: BlobPart, type: string): void {
  const url = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement('a'), { href: url, download: fileName }).click();
  URL.revokeObjectURL(url);
}

export type FileReceiver = (content: Uint8Array, fileName: string) => void;

function deliver(file: File | undefined, receive: FileReceiver): void {
  void file?.arrayBuffer().then((content) => receive(new Uint8Array(content), file.name));
}

export function chooseFile(accept: string, receive: FileReceiver): void {
  const input = Object.assign(document.createElement('input'), { type: 'file', accept });
  input.addEventListener('change', () => deliver(input.files?.[0], receive));
  input.click();
}

/** The events stop here, or Node-RED would take the file for a flow to import. */
export function acceptDroppedFile(target: JQuery, receive: FileReceiver): void {
  target.on('dragenter dragover dragleave drop', (event) => {
    const transfer = (event.originalEvent as DragEvent).dataTransfer;
    if (!transfer?.types.includes('Files')) return;
    event.preventDefault();
    event.stopPropagation();
    target.toggleClass('plantbus-drop-target', event.type === 'dragenter' || event.type === 'dragover');
    if (event.type === 'drop') deliver(transfer.files[0], receive);
  });
}
