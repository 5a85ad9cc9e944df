"""The Bellman backup of an event model, planned as a tensor contraction.

Read the files in this order. A word in brackets is defined at the top of that file.

The plan
    `axes.py` describes an array of values within the period (axis).
    `clock.py` takes the time out of those arrays (clock, reading, slice, cell).
    `scheduling.py` orders the tables.
    `stages.py` says what a step of the backup is (stage, row, column, lane).
    `plan.py` makes a stage of each table, with `lumping.py` to shorten axes and `merging.py` to multiply stages out.

Carrying it out
    `kernel.py` applies one stage (chunk, task).
    `fused_kernel.py` applies the last decision and the first expectation together (context, pair, run).
    `successor_kernel.py` runs both forward, to find where states lead.
    `passes.py` lays the arrays out for them (pass).
    `operator.py` runs the passes in turn.
"""
