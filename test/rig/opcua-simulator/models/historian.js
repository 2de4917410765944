/**
 * A historian of its own for the tags under `Log`, which keeps to Part 11 unless it is given quirks:
 *
 * - `pageSize`: its own limit. `noPoints`: it cuts the result off there, and says nothing.
 * - `timePoints`: a continuation point is only a time, so a page repeats the values of that time.
 * - `reusePoint`: each point has the same bytes. `emptyPages`: that many come before each page with values.
 * - `expireEvery`: every nth point is refused. `statuses`: the answers to the next reads.
 * - `closedRange`, `openRange`: both ends belong to the range, or neither. `bounds`: it adds them unasked.
 * - `sourceOnly`: refuses to give server timestamps. `maxValues`: a larger answer is BadResponseTooLarge.
 */
const ua = require('node-opcua');

const { StatusCodes } = ua;

module.exports = (plant) => {
  /** By tag: `[time, value, statusCode]`, oldest first. */
  const stored = new Map();
  const points = new Map();
  let quirks = {};
  let reads = [];
  let pointsGiven = 0;
  let pointsUsed = 0;

  function rowsIn(id, { startTime, endTime }) {
    const [from, to] = [startTime.getTime(), endTime.getTime()];
    const rows = stored.get(id).rows;
    const inside = rows.filter(
      ([time]) => (quirks.openRange ? time > from : time >= from) && (quirks.closedRange ? time <= to : time < to),
    );
    if (!quirks.bounds) return inside;
    return [rows.findLast(([time]) => time < from) ?? [from, null, 'BadBoundNotFound'], ...inside];
  }

  function answer(id, request, { continuationPoint }) {
    const details = request.historyReadDetails;
    const key = continuationPoint?.toString();
    const refusal = (name) => ({ statusCode: StatusCodes[name] });
    let place = points.get(key);
    points.delete(key);
    if (request.releaseContinuationPoints) return refusal('Good');
    reads.push({ id, from: details.startTime.getTime(), to: details.endTime.getTime(), at: performance.now() });
    const scripted = quirks.statuses?.shift();
    if (scripted) return refusal(scripted);
    if (details instanceof ua.ReadProcessedDetails) return refusal('BadAggregateNotSupported');
    if (quirks.sourceOnly && request.timestampsToReturn !== ua.TimestampsToReturn.Source)
      return refusal('BadTimestampNotSupported');
    if (key && (!place || ++pointsUsed % quirks.expireEvery === 0)) return refusal('BadContinuationPointInvalid');

    place ??= { rows: rowsIn(id, details), offset: 0, empties: 0 };
    const size = Math.min(details.numValuesPerNode || Infinity, quirks.pageSize ?? Infinity);
    const isEmpty = place.empties++ < quirks.emptyPages;
    const page = isEmpty ? [] : place.rows.slice(place.offset, place.offset + size);
    if (page.length > quirks.maxValues) return refusal('BadResponseTooLarge');
    if (!isEmpty) Object.assign(place, { offset: place.offset + page.length, empties: 0 });
    const hasMore = (isEmpty || place.offset < place.rows.length) && !quirks.noPoints;
    if (hasMore && quirks.timePoints) place.offset = place.rows.findIndex(([time]) => time === page.at(-1)[0]);
    const next = hasMore ? `point ${quirks.reusePoint ? '' : ++pointsGiven}` : undefined;
    if (next) points.set(next, place);
    const dataValues = page.map(([time, value, statusCode = 'Good']) => ({
      value: value === null ? undefined : { dataType: stored.get(id).dataType, value },
      statusCode: StatusCodes[statusCode],
      sourceTimestamp: new Date(time),
    }));
    return {
      statusCode: page.length > 0 || next ? StatusCodes.Good : StatusCodes.GoodNoData,
      continuationPoint: next && Buffer.from(next),
      historyData: new ua.HistoryData({ dataValues }),
    };
  }

  const handle = plant.server.on_request;
  plant.server.on_request = (message, channel) => {
    const { request } = message;
    const node = request instanceof ua.HistoryReadRequest && request.nodesToRead[0];
    if (!node || !stored.has(node.nodeId.value)) return handle(message, channel);
    const results = [answer(node.nodeId.value, request, node)];
    return channel.send_response('MSG', new ua.HistoryReadResponse({ results }), message);
  };

  /** Makes the tag if it is new. */
  function store(id, rows, dataType = 'Double') {
    if (!stored.has(id)) {
      const access = 'CurrentRead | HistoryRead';
      plant.variable(id, dataType, undefined, { accessLevel: access, userAccessLevel: access });
      stored.set(id, { dataType, rows: [] });
    }
    const tag = stored.get(id);
    tag.rows = tag.rows.concat(rows).sort((a, b) => a[0] - b[0]);
  }

  ua.addAggregateSupport(plant.addressSpace);
  return {
    store,
    /** The values 0, 1, 2 … at this interval. */
    storeSeries: (id, start, count, stepMs) =>
      store(
        id,
        Array.from({ length: count }, (_, n) => [start + n * stepMs, n]),
      ),
    /** Stores each value, and makes it the live one. */
    record(id, rows) {
      store(id, rows);
      for (const [time, value] of rows)
        plant.node(id).setValueFromSource({ dataType: 'Double', value }, StatusCodes.Good, new Date(time));
    },
    /** A tag with node-opcua's own historian, which has aggregates. */
    storeNatively(id, rows) {
      const variable = plant.variable(id, 'Double');
      plant.addressSpace.installHistoricalDataNode(variable, { maxOnlineValues: rows.length });
      for (const [time, value] of rows)
        variable.setValueFromSource({ dataType: 'Double', value }, StatusCodes.Good, new Date(time));
    },
    /** Also forgets the reads and the points so far. */
    historyQuirks(chosen) {
      quirks = chosen;
      reads = [];
      points.clear();
      pointsUsed = 0;
    },
    /** Those that have outlived their session too. */
    subscriptionsKept: () => plant.server.engine.currentSubscriptionCount,
    notificationsSent: () =>
      plant.server.engine
        .getSessions()
        .flatMap(({ publishEngine }) => publishEngine.subscriptions)
        .reduce((sum, { subscriptionDiagnostics }) => sum + subscriptionDiagnostics.dataChangeNotificationsCount, 0),
    historyStats: () => ({ reads, openPoints: points.size }),
  };
};
