/** An address space that trips a careless browse. */
module.exports = (plant) => {
  plant.variable('Tangle.Cell.Speed', 'Int32', 1);
  plant.variable('Tangle.Cell.Speed.Limit', 'Int32', 2);
  plant.variable('Tangle.Cell.a.b', 'Int32', 3, { parent: 'Tangle.Cell' });
  plant.variable('Tangle.__proto__', 'Int32', 4);
  plant.variable('Tangle.Twin', 'Int32', 5);
  plant.variable('Tangle.Twin', 'Int32', 6, { uri: 'http://opcfoundation.org/UA/DI/' });
  plant.object('Tangle.Empty');
  const folder = plant
    .namespace()
    .addObject({ organizedBy: plant.object('Tangle'), browseName: 'Loop', nodeId: 's=Loop' });
  folder.addReference({ referenceType: 'Organizes', nodeId: plant.object('Tangle') });
  plant.namespace().addVariable({
    organizedBy: folder,
    browseName: 'Inside',
    nodeId: 's=Inside',
    dataType: 'Int32',
    value: { dataType: 'Int32', value: 7 },
  });
};
