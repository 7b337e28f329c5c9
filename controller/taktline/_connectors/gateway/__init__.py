"""Tags over MQTT, in whatever topics and JSON a gateway has. docs/plc-mqtt.md is the manual."""
