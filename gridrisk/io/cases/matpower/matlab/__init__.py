"""The small part of MATLAB that case files are written in, interpreted and never executed.

Text passes through ``scanner`` (tokens), ``parser`` (a tree of ``syntax`` nodes) and
``interpreter`` (values). There are no loops and no calls but those in ``functions``, so a file
cannot reach anything outside its own variables. ``mat5`` and ``mat73`` read the same values from
saved workspaces.
"""
