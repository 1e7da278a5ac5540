"""Families with no table: each member that is asked for is integrated, in a batch with others.

1. `groups` finds the distinct members. If they are few, the ordinary setup builds each.
2. `pilots` lets the ordinary setup examine a few, and learns from those where the others' mass
   may lie, and how fine a scan they need.
3. `sweep` takes them lot by lot: `locate` climbs to a peak, and `refine` lays panels around it and
   splits those that fail. A feature that may be `hiding` in others makes the scan finer for all.
4. A `Batch` inverts the one panel that holds p. A member that it cannot vouch for goes to the
   ordinary setup.
"""
