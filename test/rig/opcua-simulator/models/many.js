/** `Many.Folder<f>.Tag<n>` for n from 0, each a Double whose value is n. */
module.exports = (plant, { count = 250, perFolder = count } = {}) => {
  const ids = Array.from({ length: count }, (_, n) => `Many.Folder${Math.floor(n / perFolder)}.Tag${n}`);
  ids.forEach((id, n) => plant.variable(id, 'Double', n));
  return {
    /** Changes every tag once. */
    setAll: (offset) => ids.forEach((id, n) => plant.set(id, { dataType: 'Double', value: n + offset })),
  };
};
