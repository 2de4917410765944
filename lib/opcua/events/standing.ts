import type { PlantEvent } from './protocol';

/** For each source. Beyond it the oldest is forgotten, and its end may then go unreported. */
export const MAX_STANDING = 50_000;

type Core = Pick<PlantEvent, 'eventId' | 'eventType' | 'sourceName' | 'time' | 'severity' | 'message' | 'conditionId'> &
  Record<string, unknown>;

/** The conditions that the flow has been told of and that still stand. It decides which events of a source go out. */
export class StandingConditions {
  private readonly standing = new Map<string, Core>();
  private isRefreshAsked = false;
  /** Between a RefreshStart and its RefreshEnd. */
  private refresh: { isAsked: boolean; unheard: Set<string> } | undefined;

  constructor(private readonly minSeverity: number) {}

  expectRefresh(): void {
    this.isRefreshAsked = true;
  }

  startRefresh(): void {
    this.refresh = { isAsked: this.isRefreshAsked, unheard: new Set(this.standing.keys()) };
    this.isRefreshAsked = false;
  }

  /** Events were lost, so a refresh under way may lack conditions that stand, and its own end. */
  abandonRefresh(): void {
    this.refresh = undefined;
  }

  /** Gives a last event for each condition that ended unseen, since the flow would show it for ever (Part 9, 4.5). */
  endRefresh(): PlantEvent[] {
    const unheard = this.refresh?.isAsked ? [...this.refresh.unheard] : [];
    this.refresh = undefined;
    return unheard.flatMap((key) => {
      const last = this.standing.get(key);
      this.standing.delete(key);
      return last ? [{ ...last, retain: false, refreshed: true, gone: true }] : [];
    });
  }

  /** Marks the event, and says whether it goes out. */
  admit(event: PlantEvent): boolean {
    const { eventId, eventType, eventTypeName, sourceName, time, severity, message, conditionId, branchId } = event;
    const isSevere = (severity ?? this.minSeverity) >= this.minSeverity;
    event.refreshed = this.refresh !== undefined && conditionId !== undefined && event.retain !== false;
    if (conditionId === undefined) return isSevere;

    const key = keyOf(conditionId, branchId);
    const last = this.standing.get(key);
    this.refresh?.unheard.delete(key);
    const isRepeat = eventId !== null && last?.eventId === eventId;
    // Some servers send the refresh that any client asks for to all of them.
    if (this.refresh?.isAsked === false && isRepeat) return false;
    // The start of its refresh was lost in an overflow.
    if (isRepeat && event.retain !== false) event.refreshed = true;
    if (!isSevere && !last) return false;
    this.standing.delete(key);
    if (event.retain === false) return true;
    const core = { eventId, eventType, eventTypeName, sourceName, time, severity, message, conditionId };
    this.standing.set(key, typeof branchId === 'string' ? { ...core, branchId } : core);
    if (this.standing.size > MAX_STANDING) this.standing.delete(this.standing.keys().next().value as string);
    return true;
  }

  latestEventId(conditionId: string): string | undefined {
    return this.standing.get(keyOf(conditionId))?.eventId ?? undefined;
  }
}

function keyOf(conditionId: string, branchId?: unknown): string {
  return typeof branchId === 'string' ? `${conditionId}\0${branchId}` : conditionId;
}
