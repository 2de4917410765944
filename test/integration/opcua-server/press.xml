<?xml version="1.0" encoding="utf-8"?>
<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
  <NamespaceUris><Uri>urn:test:press</Uri><Uri>http://opcfoundation.org/UA/DI/</Uri></NamespaceUris>
  <Models>
    <Model ModelUri="urn:test:press" Version="1.0.0" PublicationDate="2026-01-01T00:00:00Z">
      <RequiredModel ModelUri="http://opcfoundation.org/UA/" Version="1.04" PublicationDate="2019-01-01T00:00:00Z"/>
      <RequiredModel ModelUri="http://opcfoundation.org/UA/DI/" Version="1.02" PublicationDate="2019-01-01T00:00:00Z"/>
    </Model>
  </Models>
  <UADataType NodeId="ns=1;i=1" BrowseName="1:PressMode">
    <DisplayName>PressMode</DisplayName>
    <References><Reference ReferenceType="i=45" IsForward="false">i=29</Reference></References>
    <Definition Name="1:PressMode"><Field Name="Off" Value="0"/><Field Name="Auto" Value="5"/></Definition>
  </UADataType>
  <UADataType NodeId="ns=1;i=2" BrowseName="1:Job">
    <DisplayName>Job</DisplayName>
    <References>
      <Reference ReferenceType="i=45" IsForward="false">i=22</Reference>
      <Reference ReferenceType="i=38">ns=1;i=3</Reference>
    </References>
    <Definition Name="1:Job">
      <Field Name="Order" DataType="i=8"/>
      <Field Name="Mode" DataType="ns=1;i=1"/>
      <Field Name="Forces" DataType="i=10" ValueRank="1"/>
    </Definition>
  </UADataType>
  <UAObject NodeId="ns=1;i=3" BrowseName="Default Binary">
    <DisplayName>Default Binary</DisplayName>
    <References><Reference ReferenceType="i=40">i=76</Reference></References>
  </UAObject>
  <UAObject NodeId="ns=1;i=10" BrowseName="1:Press">
    <DisplayName>Press</DisplayName>
    <References>
      <Reference ReferenceType="i=35" IsForward="false">ns=2;i=5001</Reference>
      <Reference ReferenceType="i=40">i=58</Reference>
      <Reference ReferenceType="i=47">ns=1;i=11</Reference>
      <Reference ReferenceType="i=47">ns=1;i=12</Reference>
      <Reference ReferenceType="i=47">ns=1;i=13</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;i=11" BrowseName="1:Mode" DataType="ns=1;i=1" AccessLevel="3" UserAccessLevel="3">
    <DisplayName>Mode</DisplayName>
    <References><Reference ReferenceType="i=40">i=63</Reference></References>
  </UAVariable>
  <UAVariable NodeId="ns=1;i=12" BrowseName="1:Job" DataType="ns=1;i=2" AccessLevel="3" UserAccessLevel="3">
    <DisplayName>Job</DisplayName>
    <References><Reference ReferenceType="i=40">i=63</Reference></References>
  </UAVariable>
  <UAMethod NodeId="ns=1;i=13" BrowseName="1:Reset"><DisplayName>Reset</DisplayName></UAMethod>
  <UAObjectType NodeId="ns=1;i=20" BrowseName="1:FeederType">
    <DisplayName>FeederType</DisplayName>
    <References>
      <Reference ReferenceType="i=45" IsForward="false">i=58</Reference>
      <Reference ReferenceType="i=47">ns=1;i=21</Reference>
    </References>
  </UAObjectType>
  <UAMethod NodeId="ns=1;i=21" BrowseName="1:Feed"><DisplayName>Feed</DisplayName></UAMethod>
  <UAObject NodeId="ns=1;i=30" BrowseName="1:Feeder">
    <DisplayName>Feeder</DisplayName>
    <References>
      <Reference ReferenceType="i=35" IsForward="false">ns=2;i=5001</Reference>
      <Reference ReferenceType="i=40">ns=1;i=20</Reference>
      <Reference ReferenceType="i=47">ns=1;i=13</Reference>
      <Reference ReferenceType="i=47">ns=1;i=31</Reference>
    </References>
  </UAObject>
  <UAMethod NodeId="ns=1;i=31" BrowseName="1:Feed"><DisplayName>Feed</DisplayName></UAMethod>
</UANodeSet>
