"""An exact search that branches on volumes, for plants with only the paper's keys.

Once the volumes are known, the best unit counts are a shortest path through the epochs, and each
period's output follows. So `search` splits the `space` of volumes into boxes, and bounds them by
`paths` through the `states`. The few `plans` that survive are solved by `sizing`, and split by
`branching`. Every bound rests on the one in `duals`. `route` is the way in.
"""
