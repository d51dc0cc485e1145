"""Label heartbeats as they arrive. Not a medical device.

monitor = ecg_edge.Monitor(rate=360)
for item in monitor.push(samples): ...
monitor.flush()
"""

from ecg_edge._core.thresholds import Thresholds
from ecg_edge._errors import InputError
from ecg_edge._items import Beat, Event, Segment
from ecg_edge._monitor.monitor import Monitor

__all__ = ["Beat", "Event", "InputError", "Monitor", "Segment", "Thresholds"]
