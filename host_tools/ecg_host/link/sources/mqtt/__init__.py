"""An MQTT broker: its address, the connection to it, and a topic as a source."""
