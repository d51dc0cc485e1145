"""From a training run to an int8 TFLite file, and from that to a folder of C."""
