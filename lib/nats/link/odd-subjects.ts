import type { Parser } from 'nats/lib/nats-base-client/parser';

const SPACE = 0x20;
const LINE_FEED = 0x0a;
const STAND_IN = Buffer.from('_');
const ENDS_WITHIN_SUBJECT = new Error('The line ends within its subject');

/**
 * The server's MQTT port lets a tab or a line break into a subject, and delivers it as it is. The library's parser then
 * throws and reads no more, so one such message in a stream would silence every link that consumes it. No subject holds
 * a space, so this takes all up to the first space as the subject.
 */
export function tolerateOddSubjects(parser: Parser): void {
  const parse = parser.parse.bind(parser);
  const readArguments = parser.processMsgArgs.bind(parser);
  let earlierLines: Buffer | undefined;

  parser.processMsgArgs = (line) => {
    let end = 0;
    while ((line[end] ?? 0) > SPACE) end++;
    if (line[end] === SPACE && !earlierLines) return readArguments(line);

    end = line.indexOf(SPACE, end);
    const before = earlierLines ? [earlierLines] : [];
    if (end === -1) {
      earlierLines = Buffer.concat([...before, line, Buffer.from(parser.drop ? '\r\n' : '\n')]);
      throw ENDS_WITHIN_SUBJECT;
    }
    earlierLines = undefined;
    readArguments(Buffer.concat([STAND_IN, line.subarray(end)]));
    parser.ma.subject = Buffer.concat([...before, line.subarray(0, end)]);
  };

  parser.parse = (chunk) => {
    for (let rest = chunk; ;) {
      try {
        return parse(rest);
      } catch (error) {
        if (error !== ENDS_WITHIN_SUBJECT) throw error;
        rest = rest.subarray(rest.indexOf(LINE_FEED, parser.argBuf ? 0 : parser.as) + 1);
        Object.assign(parser, { argBuf: undefined, as: 0, drop: 0 });
      }
    }
  };
}
