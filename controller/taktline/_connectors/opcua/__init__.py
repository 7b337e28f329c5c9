"""Tags over OPC UA. docs/plc-opcua.md is the manual."""
