const fs = require('node:fs');
const path = require('node:path');
const ua = require('node-opcua');

const URI = 'urn:plantbus:test';
const MODES = { Off: 0, Manual: 1, Auto: 5 };

/** Each field is `[name, type, traits]`. */
function definitions(revision) {
  const axis = [
    ['Position', 'Float'],
    ['Count', 'Int64'],
  ];
  return {
    Axis: { fields: revision === 1 ? axis : [['Label', 'String'], ...axis.reverse()] },
    Machine: {
      fields: [
        ['Name', 'String'],
        ['Mode', 'Mode'],
        ['Main', 'Axis'],
        ['Axes', 'Axis', { isArray: true }],
        ['Limits', 'UInt16', { isArray: true }],
        ['Since', 'DateTime'],
      ],
    },
    Order: {
      fields: [
        ['Id', 'UInt32'],
        ['Note', 'String', { isOptional: true }],
        ['Weight', 'Double', { isOptional: true }],
      ],
    },
    Command: {
      isUnion: true,
      fields: [
        ['Speed', 'Double'],
        ['Text', 'String'],
      ],
    },
  };
}

const reference = (type, target, isForward = true) =>
  `<Reference ReferenceType="${type}" IsForward="${isForward}">${target}</Reference>`;

function typeNodes(name, { fields, isUnion = false }) {
  const typeId = (type) => (ua.DataType[type] ? `i=${ua.DataType[type]}` : `ns=1;s=${type}Type`);
  const declared = fields.map(
    ([field, type, { isArray, isOptional = false } = {}]) =>
      `<Field Name="${field}" DataType="${typeId(type)}" ValueRank="${isArray ? 1 : -1}" IsOptional="${isOptional}"/>`,
  );
  return `
    <UADataType NodeId="ns=1;s=${name}Type" BrowseName="1:${name}"><DisplayName>${name}</DisplayName>
      <References>${reference('i=45', isUnion ? 'i=12756' : 'i=22', false)}${reference('i=38', `ns=1;s=${name}Binary`)}</References>
      <Definition Name="1:${name}" IsUnion="${isUnion}">${declared.join('')}</Definition>
    </UADataType>
    <UAObject NodeId="ns=1;s=${name}Binary" BrowseName="Default Binary"><DisplayName>Default Binary</DisplayName>
      <References>${reference('i=40', 'i=76')}</References>
    </UAObject>`;
}

function nodeSet(types) {
  const modes = Object.entries(MODES).map(([name, value]) => `<Field Name="${name}" Value="${value}"/>`);
  return `<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
    <NamespaceUris><Uri>${URI}</Uri></NamespaceUris>
    <UADataType NodeId="ns=1;s=ModeType" BrowseName="1:Mode"><DisplayName>Mode</DisplayName>
      <References>${reference('i=45', 'i=29', false)}</References>
      <Definition Name="1:Mode">${modes.join('')}</Definition>
    </UADataType>
    ${Object.entries(types)
      .map(([name, type]) => typeNodes(name, type))
      .join('')}
  </UANodeSet>`;
}

function dictionaryEntry(name, { fields, isUnion }) {
  const field = (fieldName, type, more = '') => `<opc:Field Name="${fieldName}" TypeName="${type}" ${more}/>`;
  const optional = fields.filter(([, , traits]) => traits?.isOptional);
  const lines = optional.map(([each]) => field(`${each}Specified`, 'opc:Bit'));
  if (optional.length > 0) lines.push(field('Reserved1', 'opc:Bit', `Length="${32 - optional.length}"`));
  if (isUnion) lines.push(field('SwitchField', 'opc:UInt32'));
  fields.forEach(([each, type, { isArray, isOptional } = {}], index) => {
    const traits = [
      isArray && `LengthField="NoOf${each}"`,
      isOptional && `SwitchField="${each}Specified"`,
      isUnion && `SwitchField="SwitchField" SwitchValue="${index + 1}"`,
    ];
    if (isArray) lines.push(field(`NoOf${each}`, 'opc:Int32'));
    lines.push(field(each, `${ua.DataType[type] ? 'opc' : 'tns'}:${type}`, traits.filter(Boolean).join(' ')));
  });
  return `<opc:StructuredType Name="${name}">${lines.join('')}</opc:StructuredType>`;
}

function addDictionary(plant, types) {
  const modes = Object.entries(MODES).map(([name, value]) => `<opc:EnumeratedValue Name="${name}" Value="${value}"/>`);
  const xml = `<opc:TypeDictionary xmlns:opc="http://opcfoundation.org/BinarySchema/" xmlns:tns="${URI}" TargetNamespace="${URI}">
    <opc:EnumeratedType Name="Mode" LengthInBits="32">${modes.join('')}</opc:EnumeratedType>
    ${Object.entries(types)
      .map(([name, type]) => dictionaryEntry(name, type))
      .join('')}
  </opc:TypeDictionary>`;
  const add = (componentOf, browseName, dataType, value) =>
    plant.namespace().addVariable({ componentOf, browseName, dataType, value: { dataType, value } });
  const dictionary = add(plant.addressSpace.findNode('i=93'), 'Dictionary', 'ByteString', Buffer.from(xml));
  for (const name of Object.keys(types)) {
    const encoding = plant.addressSpace.findNode(`ns=${plant.namespace().index};s=${name}Binary`);
    encoding.addReference({ referenceType: 'HasDescription', nodeId: add(dictionary, name, 'String', name) });
  }
}

/** `Struct.<Type>` for each structure above, `Struct.Mode` and `Struct.Any`. Revision 2 has another `Axis`. */
module.exports = async (plant, { revision = 1 } = {}) => {
  const types = definitions(revision);
  const file = path.join(plant.folder, 'structures.xml');
  fs.writeFileSync(file, nodeSet(types));
  await ua.generateAddressSpace(plant.addressSpace, [file]);
  // Its types were gathered before this namespace was there.
  delete plant.addressSpace.$$extraDataTypeManager;
  await ua.ensureDatatypeExtracted(plant.addressSpace);
  addDictionary(plant, types);

  const typeOf = (name) => plant.addressSpace.findDataType(name, plant.namespace().index);
  const axis = { ...(revision === 2 && { label: 'X' }), position: 0.1, count: [0, 7] };
  for (const name of Object.keys(types)) {
    const value = plant.addressSpace.constructExtensionObject(typeOf(name), name === 'Axis' ? axis : {});
    plant.variable(`Struct.${name}`, typeOf(name), { dataType: 'ExtensionObject', value });
  }
  plant.variable('Struct.Mode', typeOf('Mode'), { dataType: 'Int32', value: 0 });
  plant.variable('Struct.Any', 'Structure');
};
