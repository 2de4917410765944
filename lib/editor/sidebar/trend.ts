import type { TrendPoint } from '../../uns/tree-view';
import { textElement } from '../widgets/outcome';

const SVG = 'http://www.w3.org/2000/svg';

/** A line over time, with its extremes and its first and last time. */
export function trendChart(points: TrendPoint[], label: string): JQuery {
  const [times, values] = [points.map(([time]) => time), points.map(([, value]) => value)];
  const [x, y] = [percentOf(times), percentOf(values)];
  const line = document.createElementNS(SVG, 'polyline');
  line.setAttribute('points', points.map(([time, value]) => `${x(time)},${100 - y(value)}`).join(' '));
  const svg = document.createElementNS(SVG, 'svg');
  const attributes = { viewBox: '0 0 100 100', preserveAspectRatio: 'none', role: 'img', 'aria-label': label };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  svg.append(line);

  const axis = (name: string, texts: string[]): JQuery =>
    $('<div>')
      .addClass(`plantbus-trend-${name}`)
      .append(texts.map((text) => textElement('span', '', text)));
  const extremes = [Math.max(...values), Math.min(...values)];
  const ends = [Math.min(...times), Math.max(...times)].map((time) => new Date(time));
  const isOneDay = ends.every((end) => end.toDateString() === new Date().toDateString());
  return $('<div class="plantbus-trend">').append(
    axis(
      'values',
      extremes.map((value) => String(Number(value.toPrecision(6)))),
    ),
    svg,
    axis(
      'times',
      ends.map((end) => (isOneDay ? end.toLocaleTimeString() : end.toLocaleString())),
    ),
  );
}

/** Equal numbers lie in the middle. */
function percentOf(numbers: number[]): (number: number) => number {
  const [min, max] = [Math.min(...numbers), Math.max(...numbers)];
  return (number) => (max === min ? 50 : ((number - min) / (max - min)) * 100);
}
