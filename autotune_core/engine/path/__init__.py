"""The block diagram, from the set point round to the measurement.

    load ──┬─────────────────────────────┬ ─ ─ ─ ─ ─ ─ ─ [load path] ─ ─ ┐
     [feedforward]                       ▼                               ▼
    controller → [inner PID] → actuator → + → [inner plant] → plant ───→ + → sensor
      ▲   └→ [predictor] ┐  ▲                        │                         │
      │                  │  └────────────────────────┘                         │
      └───────────────── + ←───────────────────────────────────────────────────┘

Each block has a file and a record of its own; those in brackets may be absent. `wiring` joins
them over a step and `discrete_events` between steps. The stepper calls only those two.
"""
