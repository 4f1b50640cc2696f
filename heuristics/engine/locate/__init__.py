"""The search for where sites belong, on one district and by the transport problem's prices."""
