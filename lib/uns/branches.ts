import type { Child, Children } from './tree-view';

type Sorted = readonly { topic: string }[];

/** The first levels below a path. It jumps over what lies deeper, so its cost follows the limit and not the topics. */
export function childrenOf(topics: Sorted, parent: string, limit: number): Children {
  const children = new Map<string, Child>();
  const [start, end] = rangeBelow(topics, parent);
  for (let at = start; at < end;) {
    const topic = topics[at]?.topic ?? '';
    const slash = topic.indexOf('/', parent.length + 1);
    const path = slash === -1 ? topic : topic.slice(0, slash);
    const [firstBelow, afterBelow] = rangeBelow(topics, path);
    // `a-b` sorts between the topic `a` and `a/x`, so a child can come up twice.
    if (!children.has(path)) {
      if (children.size === limit) return { children: [...children.values()], hasMore: true };
      children.set(path, { path, isTopic: slash === -1, below: afterBelow - firstBelow });
    }
    at = slash === -1 ? at + 1 : afterBelow;
  }
  return { children: [...children.values()], hasMore: false };
}

/** `0` is the character after `/`. */
function rangeBelow(topics: Sorted, path: string): [start: number, end: number] {
  return [positionOf(topics, `${path}/`), positionOf(topics, `${path}0`)];
}

/** Where the topic is, or would be. */
export function positionOf(topics: Sorted, topic: string): number {
  let [low, high] = [0, topics.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((topics[middle]?.topic ?? '') < topic) low = middle + 1;
    else high = middle;
  }
  return low;
}
