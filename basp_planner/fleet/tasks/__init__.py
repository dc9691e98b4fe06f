"""A fleet's tasks.

`record` is one accepted task, and `pool` holds a live fleet's. `submission` checks a new one, and
`completed_actions` keeps an action from being done twice. `estimates` says how long a task takes,
for shifts and live fleets alike, and `forecast` when the waiting ones will finish.
"""
