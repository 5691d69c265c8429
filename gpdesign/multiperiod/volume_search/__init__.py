"""An exact search that branches on volumes, for plants with expansions or with profit.

Once the volumes are known, the best unit counts are a shortest path through the epochs, and each
period's output follows. So the search splits the space of volumes into boxes, bounds thousands
of them at a time by that path, and gives the engine only the few plans that survive.
"""
