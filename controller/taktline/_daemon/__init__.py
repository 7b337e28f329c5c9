"""The daemon: the engine, with a journal behind it and a broker in front.

One thread does everything, in turns: read the messages that have come, let the engine take each (intake.py), commit
them together, publish the decisions (term.py), send the receipts, acknowledge. Nothing is said before it is stored. If
a commit fails, the state in memory is ahead of the journal, so the term ends and the next begins with a recovery
(daemon.py).
"""
