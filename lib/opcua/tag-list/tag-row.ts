export const DEADBAND_TYPES = ['none', 'absolute', 'percent'] as const;

export interface TagRow {
  nodeId: string;
  name?: string;
  samplingIntervalMs?: number;
  queueSize?: number;
  deadbandType?: (typeof DEADBAND_TYPES)[number];
  deadband?: number;
}

export type Column = keyof TagRow;

/** Each column's headings, in lower case and without spaces or punctuation. The first match in a list wins. */
export const HEADINGS: Record<Column, string[]> = {
  nodeId: ['nodeid', 'nodeids', 'address', 'adresse', 'opcuaaddress', 'opcaddress'],
  name: ['name', 'tagname', 'tag', 'alias'],
  samplingIntervalMs: ['samplingintervalms', 'samplinginterval', 'samplingms', 'sampling'],
  queueSize: ['queuesize', 'queue'],
  deadbandType: ['deadbandtype'],
  deadband: ['deadband', 'deadbandvalue'],
};

export const COLUMNS = Object.keys(HEADINGS) as Column[];

export interface LineProblem {
  line: number;
  message: string;
}

/** A fault that leaves nothing in the file to be trusted. */
export class UnreadableList extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}
