/** node-opcua prints to the console, at times whole requests with their secrets. Faults reach the log as errors. */
for (const method of ['log', 'info', 'warn', 'error', 'debug'] as const) console[method] = () => undefined;

export {};
