"""PLCs that speak in tags. docs/plc.md is the manual.

    connector ──readings──▶ frames ──▶ unit: rules, levels ──events──▶ engine
    connector ◀───writes─── unit: handshakes ◀──────────decisions──── engine

mapping.py reads the mapping file into units: machines, buffers and other devices. panel.py holds them all and has no
I/O or clock, so the daemon and `taktline tags` share it. line.py keeps one connection alive in a thread of its own.

What a unit remembers (counts, levels, requests) is stored in the same transaction as the events and decisions that
changed it, and nothing is written to a PLC before that. Exactly-once across restarts rests on this alone.
"""
