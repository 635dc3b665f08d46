"""What happened in a run, kept so that it can be asked about afterwards.

It is made of the world's records, the lineside's, and what crosses an interface. So it also holds for an outside peer.
"""
