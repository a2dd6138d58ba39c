"""Cases to run a protocol on, toy keys, and a limit on the time."""
