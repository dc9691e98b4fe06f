"""Seeded roadmaps, and the experiments behind `basp bench`.

An experiment is a function that takes `Options` and yields Markdown tables. `cli/bench.py` finds it by
its name, in `speed`, `savings`, `paper` or `resources`. `generators` and `cases` make the roadmaps, and
`measure` has the tools. "The paper" is "The Bounded Acceleration Shortest Path problem" (arXiv 2103.02914).
"""
