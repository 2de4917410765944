import { ignore, Turns } from '../../turns';

/** Keeps the writes to one tag in order: a server may work on several requests at once, but writes to others need not wait. */
export class WriteOrder {
  private readonly admission = new Turns();
  private readonly lastOfTag = new Map<string, Promise<void>>();

  async run<Prepared extends { key: string }>(
    prepare: () => Promise<Prepared[]>,
    send: (prepared: Prepared[]) => Promise<void>,
  ): Promise<Prepared[]> {
    const { prepared, sending } = await this.admission.take(async () => {
      const prepared = await prepare();
      const keys = prepared.map(({ key }) => key);
      const earlier = new Set(keys.flatMap((key) => this.lastOfTag.get(key) ?? []));
      const sending = Promise.all(earlier).then(() => send(prepared));
      const done: Promise<void> = sending.catch(ignore).then(() => {
        for (const key of keys) if (this.lastOfTag.get(key) === done) this.lastOfTag.delete(key);
      });
      for (const key of keys) this.lastOfTag.set(key, done);
      return { prepared, sending };
    });
    await sending;
    return prepared;
  }
}

/** Cuts a list where a tag comes again, since the order within one call is the server's to choose (Part 4, 5.10.4). */
export function withoutRepeats<Item extends { key: string }>(items: Item[]): Item[][] {
  const rounds: Item[][] = [[]];
  const seen = new Set<string>();
  for (const item of items) {
    if (seen.has(item.key)) {
      seen.clear();
      rounds.push([]);
    }
    seen.add(item.key);
    rounds.at(-1)?.push(item);
  }
  return rounds;
}
