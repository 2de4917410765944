import * as ua from 'node-opcua';
import type { Space } from '../space';

const NAME = 'OverTemperature';
const SEVERITY = { active: 800, normal: 100 };

/**
 * Gives the function that raises the alarm with a reason, or clears it without one. The oven has it as a condition and
 * not as a component, so that its dozens of variables stay out of a search for tags.
 */
export function addAlarm(space: Space, oven: ua.UAObject, inputNode: ua.UAVariable): (reason?: string) => void {
  // A refresh finds conditions along this reference.
  space.addressSpace.rootFolder.objects.server.addReference({ referenceType: 'HasEventSource', nodeId: oven.nodeId });
  const alarm = space.namespace.instantiateAlarmCondition('AlarmConditionType', {
    nodeId: space.newNodeId(`${space.pathOf(oven)}.${NAME}`),
    browseName: NAME,
    conditionName: NAME,
    conditionSource: oven,
    inputNode,
  });
  const state = alarm.currentBranch();
  state.setAckedState(true);

  // Part 9, 5.5.2. node-opcua would stop retaining an alarm that is acknowledged while it is still active.
  const raise = alarm.raiseNewBranchState.bind(alarm);
  alarm.raiseNewBranchState = (branch) => {
    branch.setRetain(branch.getActiveState() || !branch.getAckedState());
    raise(branch);
  };

  let shown: string | undefined;
  return (reason) => {
    if (reason === shown || !alarm.getEnabledState()) return;
    shown = reason;
    state.setActiveState(reason !== undefined);
    if (reason) state.setAckedState(false);
    alarm.raiseNewCondition({
      message: reason ?? 'The oven is back to normal',
      severity: reason ? SEVERITY.active : SEVERITY.normal,
      quality: ua.StatusCodes.Good,
      retain: reason !== undefined || !state.getAckedState(),
    });
  };
}
