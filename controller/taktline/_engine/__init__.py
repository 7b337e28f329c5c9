"""The engine: events in, decisions out. It has no I/O, clock, thread or randomness.

Theory of operation
-------------------
The Floor (state.py) is the live state. Two things change it, and both go through the moves of lifecycle.py:

* events, by the handlers that events.py lists, each of which checks everything before it changes anything;
* decisions, by effects.py.

The Engine (engine.py) adds the policies. After each message it looks only at what the events woke, and decides moves,
then releases, then dispatches. It changes the floor only by applying its own decisions, so applying the same events and
decisions to a bare Floor gives the same state with no policy involved. That is how the daemon recovers.
"""
