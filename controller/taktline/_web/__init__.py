"""The control room: the page, the HTTP API, health and metrics.

Theory of operation
-------------------
The daemon only listens (host.py). At the first connection it starts a second process, of lower priority, which does all
the serving and ends when the daemon does. So no browser shares an interpreter with a decision, and a daemon that nobody
looks at pays nothing.

That process keeps its own copy of the floor by following the journal (replica.py), notes the history as it passes
(history.py), and computes every view from the copy (views/). It asks the daemon for three things, over a socket pair
(line.py, desk.py): the little that is not journaled, to take a person's event, and to save a changed shop file.
"""
