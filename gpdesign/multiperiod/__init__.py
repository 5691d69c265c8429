"""Multiperiod design and capacity expansion, after Varvarezos, Grossmann and Biegler (1991)."""

import lazy_loader

# The stub beside this file lists the public names; each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
