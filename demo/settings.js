const path = require('node:path');

module.exports = {
  uiHost: '127.0.0.1',
  uiPort: Number(process.env.PORT),
  flowFile: 'flows.json',
  flowFilePretty: true,
  nodesDir: [path.join(__dirname, '..')],
  telemetry: { enabled: false, updateNotification: false },
  editorTheme: { tours: false, page: { title: 'Plantbus demo' } },
};
